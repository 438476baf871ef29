!> One material point under prescribed deformations and stresses, which knows the cell only as a UMAT.
module mixed_control
    use bridge_file, only: model_t, plane_strain, plane_stress
    use cards, only: card_t, constant_count, states_needed
    use kinds, only: dp
    use path_file, only: path_t
    use polar, only: identity
    implicit none
    private
    public :: start_specimen, reach

    type, public :: specimen_t
        type(model_t), pointer :: model => null()
        real(dp) :: time = 0
        real(dp) :: deformation(9) = 0, stress(6) = 0
        real(dp) :: goal(9) = 0  !< the targets that it has reached
        real(dp), allocatable :: states(:)
        integer :: increments = 0
    end type specimen_t

    integer, parameter :: rows(9) = [1, 2, 3, 1, 1, 2, 2, 3, 3], columns(9) = [1, 2, 3, 2, 3, 3, 1, 1, 2]
    integer, parameter :: most_iterations = 25
    real(dp), parameter :: tolerance = 1.0e-8_dp, least_share = 2.0_dp**(-16)
contains
    subroutine start_specimen(model, specimen)
        type(model_t), pointer, intent(in) :: model
        type(specimen_t), intent(out) :: specimen

        specimen%model => model
        allocate (specimen%states(states_needed(card_t(), model)))
        specimen%states = 0
    end subroutine start_specimen

    !> Goes on to a row of the path, in smaller increments where one fails.
    subroutine reach(path, row, specimen, done)
        type(path_t), intent(in) :: path
        integer, intent(in) :: row
        type(specimen_t), intent(inout) :: specimen
        logical, intent(out) :: done
        real(dp) :: start(9), start_time, covered, share, left

        start = specimen%goal
        start_time = specimen%time
        covered = 0
        share = 1
        do while (covered < 1 .and. share >= least_share)
            left = max(1 - covered - share, 0.0_dp)
            call increment(path, path%targets(:, row) + left*(start - path%targets(:, row)), &
                           path%time(row) + left*(start_time - path%time(row)), specimen, done)
            if (done) covered = 1 - left
            share = merge(2*share, share/2, done)
        end do
    end subroutine reach

    !> Newton's method on the free deformations. A step that raises the residual is halved.
    subroutine increment(path, goal, time, specimen, done)
        type(path_t), intent(in) :: path
        real(dp), intent(in) :: goal(9), time
        type(specimen_t), intent(inout) :: specimen
        logical, intent(out) :: done
        real(dp), allocatable :: states(:)
        real(dp) :: x(9), best(9), stress(6), tangent(6, 6), residual(6), least
        integer :: iteration

        x = goal
        where (path%stress_controlled) x(:6) = specimen%deformation(:6)
        best = x
        least = huge(least)
        do iteration = 1, most_iterations
            where (path%mirrored(4:)) x(7:) = x(4:6)
            states = specimen%states
            call ask(specimen, x, time, states, stress, tangent, done)
            residual = merge(goal(:6) - stress, 0.0_dp, path%stress_controlled)
            if (.not. done .and. iteration == 1) return
            if (.not. done .or. sum(residual**2) >= least) then
                x = (x + best)/2
            else if (maxval(abs(residual)) > tolerance*(maxval(abs(stress)) + 1.0e-4_dp*specimen%model%cell%modulus &
                                                        *(maxval(abs(x)) + 1.0e-3_dp))) then
                least = sum(residual**2)
                best = x
                if (specimen%model%finite_strain) tangent = cauchy_slopes(x, path%mirrored, stress, tangent)
                x(:6) = x(:6) + solution(tangent, residual, path%stress_controlled)
            else
                call move_alloc(states, specimen%states)
                specimen%time = time
                specimen%goal = goal
                specimen%deformation = x
                specimen%stress = stress
                specimen%increments = specimen%increments + 1
                return
            end if
        end do
        done = .false.
    end subroutine increment

    subroutine ask(specimen, x, time, states, stress, tangent, done)
        type(specimen_t), intent(in) :: specimen
        real(dp), intent(in) :: x(9), time
        real(dp), intent(inout) :: states(:)
        real(dp), intent(out) :: stress(6), tangent(6, 6)
        logical, intent(out) :: done
        integer, parameter :: quasi_static = 22
        character(len=80), parameter :: name = "DRIVER"
        real(dp) :: constants(constant_count), packed(6), slopes(36), energies(3), thermal(14), unused(3), new_dt
        integer :: slots(6), direct, n
        external :: umat

        slots = [1, 2, 3, 4, 5, 6]
        if (specimen%model%formulation == plane_stress) slots(3) = 4
        direct = merge(2, 3, specimen%model%formulation == plane_stress)
        n = merge(direct + 1, 6, any(specimen%model%formulation == [plane_strain, plane_stress]))
        constants = 0
        constants(1) = real(specimen%model%checksum, dp)
        packed = specimen%stress(slots)
        energies = 0
        thermal = 0
        unused = 0
        new_dt = huge(new_dt)
        call umat(packed, states, slopes, energies(1), energies(2), energies(3), thermal(1), thermal(2:7), &
                  thermal(8:13), thermal(14), specimen%deformation(slots), x(slots) - specimen%deformation(slots), &
                  [specimen%time, specimen%time], time - specimen%time, 0.0_dp, 0.0_dp, unused, unused, name, direct, &
                  n - direct, n, size(states), constants, constant_count, unused, identity, new_dt, 1.0_dp, &
                  identity + tensor_of(specimen%deformation), identity + tensor_of(x), 1, 1, 1, 1, &
                  [1, quasi_static, merge(1, 0, specimen%model%finite_strain), 0], specimen%increments + 1)
        done = new_dt >= 1
        stress = 0
        tangent = 0
        stress(slots(:n)) = packed(:n)
        tangent(slots(:n), slots(:n)) = reshape(slopes, [n, n])
    end subroutine ask

    !> d stress(i) / d x(j) from the Jaumann tangent of the Kirchhoff stress.
    pure function cauchy_slopes(x, mirrored, stress, jaumann) result(slopes)
        real(dp), intent(in) :: x(9), stress(6), jaumann(6, 6)
        logical, intent(in) :: mirrored(6)
        real(dp) :: slopes(6, 6), f(6, 6), inverse(3, 3), unit(9), l(3, 3), spin(3, 3), cauchy(3, 3), rate(6), turn(6)
        integer :: i, j

        f = 0
        f(:3, :3) = identity + tensor_of(x)
        do j = 1, 3
            turn = solution(f, [identity(:, j), 0.0_dp, 0.0_dp, 0.0_dp], [(i <= 3, i=1, 6)])
            inverse(:, j) = turn(:3)
        end do
        cauchy = tensor_of([stress, stress(4:)])
        do j = 1, 6
            unit = 0
            unit(j) = 1
            if (mirrored(j)) unit(j + 3) = 1
            l = matmul(tensor_of(unit), inverse)
            spin = matmul(l - transpose(l), cauchy)/2
            do i = 1, 6
                rate(i) = (l(rows(i), columns(i)) + l(columns(i), rows(i)))*merge(0.5_dp, 1.0_dp, i <= 3)
                turn(i) = spin(rows(i), columns(i)) + spin(columns(i), rows(i))
            end do
            slopes(:, j) = matmul(jaumann, rate) + turn - sum(rate(:3))*stress
        end do
    end function cauchy_slopes

    pure function tensor_of(x) result(tensor)
        real(dp), intent(in) :: x(9)
        real(dp) :: tensor(3, 3)
        integer :: k

        do k = 1, 9
            tensor(rows(k), columns(k)) = x(k)
        end do
    end function tensor_of

    !> Of the chosen rows and columns. The other unknowns are zero.
    pure function solution(matrix, right, chosen) result(x)
        real(dp), intent(in) :: matrix(6, 6), right(6)
        logical, intent(in) :: chosen(6)
        real(dp) :: x(6), system(6, 7), row(7)
        integer :: i, k

        system = 0
        do k = 1, 6
            system(k, k) = 1
            if (chosen(k)) system(k, :) = [merge(matrix(k, :), 0.0_dp, chosen), right(k)]
        end do
        do k = 1, 6
            i = k - 1 + max(maxloc(abs(system(k:, k)), 1), 1)
            row = system(i, :)/system(i, k)
            system(i, :) = system(k, :)
            do i = 1, 6
                system(i, :) = system(i, :) - system(i, k)*row
            end do
            system(k, :) = row
        end do
        x = system(:, 7)
    end function solution
end module mixed_control
