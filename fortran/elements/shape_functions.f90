!> Shape functions of elements and their faces, in Abaqus's node order. A shape is known by its dimension and
!> its number of nodes. Lines count as boxes.
module shape_functions
    use kinds, only: dp
    implicit none
    private
    public :: family_of, corners_of, evaluate_shape

    integer, parameter, public :: no_family = 0, simplex = 1, wedge = 2, box = 3

    !> The natural coordinates of the 20-node brick. Lines and quadrilaterals use its first corners and edges.
    integer, parameter :: brick(3, 20) = reshape([ &
        -1, -1, -1, 1, -1, -1, 1, 1, -1, -1, 1, -1, -1, -1, 1, 1, -1, 1, 1, 1, 1, -1, 1, 1, &
        0, -1, -1, 1, 0, -1, 0, 1, -1, -1, 0, -1, 0, -1, 1, 1, 0, 1, 0, 1, 1, -1, 0, 1, &
        -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 1, 0], [3, 20])
    integer, parameter :: simplex_edges(2, 6) = reshape([1, 2, 2, 3, 3, 1, 1, 4, 2, 4, 3, 4], [2, 6])
contains
    pure integer function family_of(dimensions, nodes)
        integer, intent(in) :: dimensions, nodes

        family_of = no_family
        select case (dimensions)
        case (1)
            if (nodes == 2 .or. nodes == 3) family_of = box
        case (2)
            if (nodes == 3 .or. nodes == 6) family_of = simplex
            if (nodes == 4 .or. nodes == 8) family_of = box
        case (3)
            if (nodes == 4 .or. nodes == 10) family_of = simplex
            if (nodes == 6) family_of = wedge
            if (nodes == 8 .or. nodes == 20) family_of = box
        case default
        end select
    end function family_of

    pure integer function corners_of(dimensions, nodes)
        integer, intent(in) :: dimensions, nodes

        select case (family_of(dimensions, nodes))
        case (simplex)
            corners_of = dimensions + 1
        case (box)
            corners_of = 2**dimensions
        case default
            corners_of = nodes
        end select
    end function corners_of

    !> The values at the natural coordinates `at`, and the derivatives by these.
    pure subroutine evaluate_shape(dimensions, nodes, at, values, slopes)
        integer, intent(in) :: dimensions, nodes
        real(dp), intent(in) :: at(dimensions)
        real(dp), intent(out) :: values(nodes), slopes(dimensions, nodes)

        select case (family_of(dimensions, nodes))
        case (simplex)
            call evaluate_simplex(dimensions, nodes, at, values, slopes)
        case (wedge)
            call evaluate_wedge(at, values, slopes)
        case default
            call evaluate_box(dimensions, nodes, at, values, slopes)
        end select
    end subroutine evaluate_shape

    pure subroutine evaluate_simplex(dimensions, nodes, at, values, slopes)
        integer, intent(in) :: dimensions, nodes
        real(dp), intent(in) :: at(dimensions)
        real(dp), intent(out) :: values(nodes), slopes(dimensions, nodes)
        integer :: node, corners, i, j

        corners = dimensions + 1
        values(1) = 1 - sum(at)
        values(2:corners) = at
        slopes = 0
        slopes(:, 1) = -1
        do i = 1, dimensions
            slopes(i, i + 1) = 1
        end do
        if (nodes == corners) return

        ! The corners still hold the barycentric coordinates, so the edges come first.
        do node = corners + 1, nodes
            i = simplex_edges(1, node - corners)
            j = simplex_edges(2, node - corners)
            values(node) = 4*values(i)*values(j)
            slopes(:, node) = 4*(values(i)*slopes(:, j) + values(j)*slopes(:, i))
        end do
        do node = 1, corners
            slopes(:, node) = (4*values(node) - 1)*slopes(:, node)
            values(node) = (2*values(node) - 1)*values(node)
        end do
    end subroutine evaluate_simplex

    pure subroutine evaluate_wedge(at, values, slopes)
        real(dp), intent(in) :: at(3)
        real(dp), intent(out) :: values(6), slopes(3, 6)
        real(dp) :: triangle(3), triangle_slopes(2, 3)

        call evaluate_simplex(2, 3, at(:2), triangle, triangle_slopes)
        values = [triangle*(1 - at(3)), triangle*(1 + at(3))]/2
        slopes(:2, :3) = triangle_slopes*(1 - at(3))/2
        slopes(:2, 4:) = triangle_slopes*(1 + at(3))/2
        slopes(3, :) = [-triangle, triangle]/2
    end subroutine evaluate_wedge

    !> Multilinear or serendipity functions: a product of one factor a direction, and one more at the corners
    !> of a second-order element.
    pure subroutine evaluate_box(dimensions, nodes, at, values, slopes)
        integer, intent(in) :: dimensions, nodes
        real(dp), intent(in) :: at(dimensions)
        real(dp), intent(out) :: values(nodes), slopes(dimensions, nodes)
        real(dp) :: factors(3), rates(3), extra
        integer :: node, corners, place(3), i

        corners = 2**dimensions
        factors = 1
        do node = 1, nodes
            place = brick(:, merge(node, node - corners + 8, node <= corners))
            do i = 1, dimensions
                factors(i) = merge(1 - at(i)**2, (1 + place(i)*at(i))/2, place(i) == 0)
                rates(i) = merge(-2*at(i), place(i)/2.0_dp, place(i) == 0)
            end do
            values(node) = product(factors)
            do i = 1, dimensions
                slopes(i, node) = rates(i)*product(factors(:i - 1))*product(factors(i + 1:))
            end do
            if (nodes > corners .and. node <= corners) then
                extra = sum(place(:dimensions)*at) - (dimensions - 1)
                slopes(:, node) = slopes(:, node)*extra + values(node)*place(:dimensions)
                values(node) = values(node)*extra
            end if
        end do
    end subroutine evaluate_box
end module shape_functions
