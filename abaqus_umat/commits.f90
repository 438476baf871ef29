!> Brings a point to the state that the host has accepted, which is always one in equilibrium.
!>
!> Under the staggered scheme every call ends in equilibrium, and its record is taken as it is. A monolithic
!> call ends short of it, and the host never asks. Such a call leaves the record from before it, and the cell
!> is settled at the ticket's strain once the host hands that ticket back.
module commits
    use archives, only: read_point
    use cards, only: card_t
    use cell_points, only: advance, converged, staggered, without_tangent
    use desks, only: desk_t
    use job, only: halt, text
    use kinds, only: dp
    use point_store, only: point_t
    use tickets, only: at_checksum, at_dt, at_earlier_work, at_generation, at_layout, at_strain, at_work, ticket_size
    implicit none
    private
    public :: accept, layout_of
contains
    pure real(dp) function layout_of(card)
        type(card_t), intent(in) :: card

        layout_of = 1 + merge(1, 0, card%monolithic) + merge(2, 0, card%external)
    end function layout_of

    !> Makes point%base the record of the ticket at the head of the state variables.
    subroutine accept(desk, card, states, point)
        type(desk_t), intent(inout) :: desk
        type(card_t), intent(in) :: card
        real(dp), intent(in) :: states(:)
        type(point_t), intent(inout) :: point
        integer :: last

        last = ticket_size + desk%model%record
        point%external = card%external
        if (card%external .and. .not. (card%monolithic .or. allocated(point%trial))) then
            allocate (point%trial(desk%model%record))
            point%trial = 0
        end if
        if (all(states(:ticket_size) == 0)) then
            point%base = 0
            point%guide = 0
        else if (states(at_checksum) /= card%checksum .or. states(at_layout) /= layout_of(card)) then
            call refuse(point, "has state variables of another model, scheme or storage; keep the card of the " &
                        //"earlier job, and give no initial values")
        else if (states(at_generation) < 0) then
            call refuse(point, "found no equilibrium, and the host went on without a cutback; use automatic increments")
        else if (card%external) then
            call accept_external(desk, card, states(:ticket_size), point)
        else
            point%base(:) = states(ticket_size + 1:last)
            if (card%monolithic) then
                point%guide(:) = states(last + 1:last + desk%model%guide)
                call settle(desk, states(:ticket_size), point)
            else if (any(states(:ticket_size) /= point%proposed)) then
                point%guide(size(point%guide)) = 0
            end if
        end if
        point%accepted = states(:ticket_size)
        point%known = .true.
    end subroutine accept

    subroutine accept_external(desk, card, ticket, point)
        type(desk_t), intent(inout) :: desk
        type(card_t), intent(in) :: card
        real(dp), intent(in) :: ticket(ticket_size)
        type(point_t), intent(inout) :: point
        real(dp), allocatable :: spare(:)

        if (.not. follows()) then
            call read_point(ticket, point)
            if (all(point%accepted == ticket)) return
            if (.not. follows()) call refuse(point, "is not in its restart file as the host has it; restart elsewhere")
        end if
        ! The host may have accepted another call than the last.
        if (card%monolithic .or. any(point%proposed /= ticket)) then
            call settle(desk, ticket, point)
        else
            call move_alloc(point%base, spare)
            call move_alloc(point%trial, point%base)
            call move_alloc(spare, point%trial)
        end if
    contains
        logical function follows()
            follows = point%known .and. point%accepted(at_generation) + 1 == ticket(at_generation) &
                      .and. point%accepted(at_work) == ticket(at_earlier_work)
        end function follows
    end subroutine accept_external

    !> Takes point%base through the ticket's increment, to equilibrium.
    subroutine settle(desk, ticket, point)
        type(desk_t), intent(inout) :: desk
        real(dp), intent(in) :: ticket(ticket_size)
        type(point_t), intent(inout) :: point
        integer, parameter :: schemes(2) = [without_tangent, staggered]
        real(dp) :: stress(6), tangent(36)
        integer :: i, status

        do i = 1, size(schemes)
            ! The point keeps its own guide, whose solved columns predict the next increment better.
            desk%guide(:) = point%guide
            call advance(desk%model%cell, desk%work, schemes(i), desk%model%tolerance, ticket(at_strain:), &
                         ticket(at_dt), point%base, desk%record, desk%guide, stress, tangent, status)
            if (status == converged) exit
        end do
        if (status /= converged) then
            call refuse(point, "has no equilibrium in an increment that the host accepted; use the staggered scheme")
        end if
        point%base(:) = desk%record
    end subroutine settle

    subroutine refuse(point, cause)
        type(point_t), intent(in) :: point
        character(len=*), intent(in) :: cause

        call halt("element "//trim(text(point%key(2)))//", point "//trim(text(point%key(3)))//" "//cause)
    end subroutine refuse
end module commits
