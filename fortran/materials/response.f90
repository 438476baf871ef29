!> A law as an element sees it: a generalised stress and tangent for a generalised strain.
module response
    use kinds, only: dp, lanes
    use law_registry, only: bind_law
    use laws, only: law_t
    use plane_stress, only: elastic_contraction, plane_stress_states, update_in_plane
    use streams, only: next_flag, next_integer, stream_t, take
    implicit none
    private
    public :: read_material, respond

    type, public :: material_t
        integer :: components = 0
        integer :: states = 0
        logical :: symmetric = .true.
        type(law_t), private :: law
        logical, private :: in_plane = .false.
        real(dp), private :: contraction(4) = 0
    end type material_t
contains
    !> Reads what KernelMaterial.pack wrote.
    subroutine read_material(stream, material)
        type(stream_t), intent(inout) :: stream
        type(material_t), intent(out) :: material
        character(len=64) :: routine

        call take(stream, routine)
        call take(stream, material%law%properties)
        call next_integer(stream, material%law%components)
        call next_integer(stream, material%law%states)
        call next_flag(stream, material%in_plane)
        call next_flag(stream, material%symmetric)
        call bind_law(trim(routine), material%law)
        if (.not. associated(material%law%update) .or. material%law%states < 0) stream%intact = .false.
        if (material%law%components /= 4 .and. (material%law%components /= 6 .or. material%in_plane)) then
            stream%intact = .false.
        end if
        if (.not. stream%intact) return
        material%components = material%law%components
        material%states = material%law%states + merge(plane_stress_states, 0, material%in_plane)
        if (material%in_plane) material%contraction = elastic_contraction(material%law)
    end subroutine read_material

    subroutine respond(material, dt, strain, old, new, stress, tangent, outcome, origin)
        type(material_t), intent(in) :: material
        real(dp), intent(in) :: dt, strain(lanes, material%components), old(lanes, material%states)
        real(dp), intent(out) :: new(lanes, material%states), stress(lanes, material%components)
        real(dp), intent(out) :: tangent(lanes, material%components, material%components)
        integer, intent(out) :: outcome
        integer, intent(in), optional :: origin(lanes, 2)  !< element and point numbers

        associate (law => material%law)
            if (material%in_plane) then
                call update_in_plane(law, material%contraction, -huge(1.0_dp), dt, strain, old, new, stress, tangent, &
                                     outcome)
            else
                call law%update(law%properties, law%components, law%states, dt, strain, old, new, stress, tangent, &
                                outcome)
            end if
        end associate
    end subroutine respond
end module response
