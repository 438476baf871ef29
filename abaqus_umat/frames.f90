!> Between the host's frame and components and the cell's.
module frames
    use kinds, only: dp
    implicit none
    private
    public :: strain_rotation, thin_step, is_thin, to_truesdell

    !> Of the six components, those in the plane and those across it.
    integer, parameter, public :: plane(3) = [1, 2, 4], free(3) = [3, 5, 6]

    integer, parameter :: first(6) = [1, 2, 3, 1, 1, 2], second(6) = [1, 2, 3, 2, 3, 3]

    !> A strain that is lost in the round-off of a stretch.
    real(dp), parameter :: no_strain = 1.0e-14_dp
contains
    !> Takes a strain into the cell's frame. Its transpose takes a stress back.
    pure function strain_rotation(angles) result(rotation)
        real(dp), intent(in) :: angles(3)
        real(dp) :: rotation(6, 6), axes(3, 3), c(3), s(3)
        real(dp), parameter :: degree = 3.14159265358979323846_dp/180
        integer :: i, j

        c = cos(degree*angles)
        s = sin(degree*angles)
        axes(:, 1) = [c(1)*c(3) - s(1)*c(2)*s(3), s(1)*c(3) + c(1)*c(2)*s(3), s(2)*s(3)]
        axes(:, 2) = [-c(1)*s(3) - s(1)*c(2)*c(3), c(1)*c(2)*c(3) - s(1)*s(3), s(2)*c(3)]
        axes(:, 3) = [s(1)*s(2), -c(1)*s(2), c(2)]
        do j = 1, 6
            do i = 1, 6
                rotation(i, j) = (axes(first(j), first(i))*axes(second(j), second(i)) &
                                  + axes(second(j), first(i))*axes(first(j), second(i)))*merge(0.5_dp, 1.0_dp, i <= 3)
            end do
        end do
    end function strain_rotation

    !> Whether the stresses across the plane vanish. The answer includes the next Newton step, and so is far closer.
    pure logical function is_thin(strain, stress, tangent, tolerance)
        real(dp), intent(in) :: strain(6), stress(6), tangent(6, 6), tolerance

        is_thin = maxval(abs(stress(free))) <= tolerance*maxval(abs(stress(plane))) &
                  + abs(tangent(3, 3))*(no_strain + 1.0e-3_dp*tolerance*maxval(abs(strain(plane))))
    end function is_thin

    !> Newton's step of the free strains towards plane stress, and then their derivatives by those in the plane.
    pure function thin_step(stress, tangent) result(step)
        real(dp), intent(in) :: stress(6), tangent(6, 6)
        real(dp) :: step(3, 4), system(3, 7), row(7), largest
        integer :: i, k

        system(:, :3) = tangent(free, free)
        system(:, 4) = -stress(free)
        system(:, 5:) = -tangent(free, plane)
        ! A direction without stiffness carries no stress either, and should stay where it is.
        largest = maxval(abs(system(:, :3)))
        do k = 1, 3
            system(k, k) = system(k, k) + merge(no_strain*largest, 1.0_dp, largest > 0)
        end do
        do k = 1, 3
            i = k - 1 + max(maxloc(abs(system(k:, k)), 1), 1)
            row = system(i, :)/system(i, k)
            system(i, :) = system(k, :)
            do i = 1, 3
                system(i, :) = system(i, :) - system(i, k)*row
            end do
            system(k, :) = row
        end do
        step = system(:, 4:)
    end function thin_step

    !> From Abaqus's tangent to the one whose pull-back is d(second Piola-Kirchhoff stress) / d(Green strain).
    pure subroutine to_truesdell(cauchy, volume, tangent)
        real(dp), intent(in) :: cauchy(6), volume
        real(dp), intent(inout) :: tangent(6, 6)
        integer, parameter :: packed(3, 3) = reshape([1, 4, 5, 4, 2, 6, 5, 6, 3], [3, 3])
        integer :: i, j

        do j = 1, 6
            do i = 1, 6
                tangent(i, j) = volume*(tangent(i, j) - (term(first(i), second(i), first(j), second(j)) &
                                                         + term(second(i), first(i), first(j), second(j)))/2)
            end do
        end do
    contains
        pure real(dp) function term(a, b, c, d)
            integer, intent(in) :: a, b, c, d

            term = merge(cauchy(packed(b, d)), 0.0_dp, a == c) + merge(cauchy(packed(b, c)), 0.0_dp, a == d)
        end function term
    end subroutine to_truesdell
end module frames
