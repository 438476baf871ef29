!> Carries points that are stored one after another into a block of lanes, and back.
module point_blocks
    use kinds, only: dp, lanes
    use laws, only: update_failed
    use response, only: material_t, respond
    implicit none
    private
    public :: respond_in_block
contains
    !> At most `lanes` points, with the point as the last index and the tangent transposed. Only the points
    !> that fail by themselves get `update_failed`, and they return zeros and their old state.
    recursive subroutine respond_in_block(material, dt, strain, old, new, stress, tangent, outcome)
        type(material_t), intent(in) :: material
        real(dp), intent(in) :: dt, strain(:, :), old(:, :)
        real(dp), intent(out) :: new(:, :), stress(:, :), tangent(:, :, :)
        integer, intent(out) :: outcome(:)
        integer :: l

        call respond_together(material, dt, strain, old, new, stress, tangent, outcome)
        if (outcome(1) /= update_failed) return
        if (size(outcome) == 1) then
            new = old
            stress = 0
            tangent = 0
            return
        end if
        do l = 1, size(outcome)
            call respond_in_block(material, dt, strain(:, l:l), old(:, l:l), new(:, l:l), stress(:, l:l), &
                                  tangent(:, :, l:l), outcome(l:l))
        end do
    end subroutine respond_in_block

    subroutine respond_together(material, dt, strain, old, new, stress, tangent, outcome)
        type(material_t), intent(in) :: material
        real(dp), intent(in) :: dt, strain(:, :), old(:, :)
        real(dp), intent(out) :: new(:, :), stress(:, :), tangent(:, :, :)
        integer, intent(out) :: outcome(:)
        real(dp) :: block_strain(lanes, material%components), block_stress(lanes, material%components)
        real(dp) :: block_old(lanes, material%states), block_new(lanes, material%states)
        real(dp) :: block_tangent(lanes, material%components, material%components)
        integer :: l, shared

        block_strain = 0
        block_old = 0
        do l = 1, size(outcome)
            block_strain(l, :) = strain(:, l)
            block_old(l, :) = old(:material%states, l)
        end do
        call respond(material, dt, block_strain, block_old, block_new, block_stress, block_tangent, shared)
        new = 0
        do l = 1, size(outcome)
            stress(:, l) = block_stress(l, :)
            tangent(:, :, l) = transpose(block_tangent(l, :, :))
            new(:material%states, l) = block_new(l, :)
        end do
        if (.not. sum(abs(stress)) + sum(abs(tangent)) <= huge(1.0_dp)) shared = update_failed
        outcome = shared
    end subroutine respond_together
end module point_blocks
