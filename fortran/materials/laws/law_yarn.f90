!> A unidirectional yarn with microcracks, homogenised by the Mori-Tanaka method.
!>
!> With the crack density g, the compliance is that of the virgin yarn plus g/(1 - g) times a constant matrix.
!> Python diagonalises the pair, so the stiffness is a sum of six modes, each of which softens by its own factor.
!> Only the stresses 22 and 12 open cracks, and only those strains flow.
module law_yarn
    use kinds, only: dp, lanes
    use laws, only: stayed_elastic, was_inelastic, update_failed
    implicit none
    private
    public :: update_yarn

    type :: yarn_t
        real(dp) :: modes(3, 3)  !< the virgin stiffness of the normal components is modes modes^T
        real(dp) :: shear(4:6)
        real(dp) :: softening(6)  !< a mode's stiffness is divided by 1 + softening g/(1 - g)
        real(dp) :: onset(2), flow(2)  !< weights of the squared stresses 22 and 12 in Hc^2 and in Hs^2
        real(dp) :: scale, exponent, saturation
    end type yarn_t

    !> A block at some value of sup Hc - 1, with the equation for the inelastic strain solved.
    type :: cracks_t
        real(dp), dimension(lanes) :: drive, density, rate  !< sup Hc - 1, g, and dg / d drive
        real(dp) :: remaining(lanes, 6)  !< each mode's share of its virgin stiffness
        real(dp) :: direction(lanes, 2), size(lanes)  !< the stresses 22 and 12 over Hs, and Hs
    end type cracks_t

    real(dp), parameter :: tolerance = 1.0e-12_dp  !< of Hc, relative
contains
    !> Properties: the components of yarn_t in order. State: g, sup Hc - 1, and the inelastic strains 22 and 12.
    pure subroutine update_yarn(properties, n, states, dt, strain, old, new, stress, tangent, outcome)
        real(dp), intent(in) :: properties(:)
        integer, intent(in) :: n, states
        real(dp), intent(in) :: dt, strain(lanes, n), old(lanes, states)
        real(dp), intent(out) :: new(lanes, states), stress(lanes, n), tangent(lanes, n, n)
        integer, intent(out) :: outcome
        type(yarn_t) :: yarn
        type(cracks_t) :: cracks
        real(dp) :: modal(lanes, 6), criterion(lanes), excess(lanes), growth(lanes)
        logical :: converged
        integer :: k

        call unpack_yarn(properties, yarn)
        new = old
        call soften(yarn, old(:, 1), cracks%remaining)
        call load_modes(yarn, n, strain, old(:, 3:4), cracks%remaining, modal, stress)
        criterion = sqrt(yarn%onset(1)*stress(:, 2)**2 + yarn%onset(2)*stress(:, 4)**2)
        excess = criterion - 1 - old(:, 2)
        ! A point that has not moved since its cracks grew does not crack further.
        excess = merge(excess, 0.0_dp, excess > 10*tolerance*criterion)

        outcome = merge(was_inelastic, stayed_elastic, sum(old(:, 1) + excess) > 0)
        converged = sum(criterion) < huge(criterion)
        if (converged .and. sum(excess) > 0) call grow_cracks(yarn, modal, excess, old(:, 1:2), cracks, converged)
        if (.not. converged) then
            outcome = update_failed
            stress = 0
            tangent = 0
        else if (sum(excess) > 0) then
            new(:, 1) = cracks%density
            new(:, 2) = merge(cracks%drive, old(:, 2), excess > 0)
            growth = new(:, 1) - old(:, 1)
            do k = 1, 2
                new(:, 2 + k) = old(:, 2 + k) + growth*yarn%flow(k)*cracks%direction(:, k)
            end do
            call load_modes(yarn, n, strain, new(:, 3:4), cracks%remaining, modal, stress)
            call secant_stiffness(yarn, n, cracks%remaining, tangent)
            call add_cracking(yarn, n, cracks, growth, modal, tangent)
        else
            call secant_stiffness(yarn, n, cracks%remaining, tangent)
        end if
    end subroutine update_yarn

    pure subroutine unpack_yarn(properties, yarn)
        real(dp), intent(in) :: properties(:)
        type(yarn_t), intent(out) :: yarn
        integer :: k

        do k = 1, 3
            yarn%modes(:, k) = properties(3*k - 2:3*k)
        end do
        yarn%shear = properties(10:12)
        yarn%softening = properties(13:18)
        yarn%onset = properties(19:20)
        yarn%flow = properties(21:22)
        yarn%scale = properties(23)
        yarn%exponent = properties(24)
        yarn%saturation = properties(25)
    end subroutine unpack_yarn

    pure subroutine soften(yarn, density, remaining)
        type(yarn_t), intent(in) :: yarn
        real(dp), intent(in) :: density(lanes)
        real(dp), intent(out) :: remaining(lanes, 6)
        integer :: k

        do k = 1, 6
            remaining(:, k) = (1 - density)/(1 + (yarn%softening(k) - 1)*density)
        end do
    end subroutine soften

    !> The elastic strain in modes (a shear is its own mode), and the stress.
    pure subroutine load_modes(yarn, n, strain, inelastic, remaining, modal, stress)
        type(yarn_t), intent(in) :: yarn
        integer, intent(in) :: n
        real(dp), intent(in) :: strain(lanes, n), inelastic(lanes, 2), remaining(lanes, 6)
        real(dp), intent(out) :: modal(lanes, 6), stress(lanes, n)
        integer :: i, k

        do k = 1, 3
            modal(:, k) = yarn%modes(1, k)*strain(:, 1) + yarn%modes(2, k)*(strain(:, 2) - inelastic(:, 1)) &
                          + yarn%modes(3, k)*strain(:, 3)
        end do
        modal(:, 4) = strain(:, 4) - inelastic(:, 2)
        modal(:, 5:n) = strain(:, 5:n)
        do i = 1, 3
            stress(:, i) = yarn%modes(i, 1)*remaining(:, 1)*modal(:, 1) + yarn%modes(i, 2)*remaining(:, 2)*modal(:, 2) &
                           + yarn%modes(i, 3)*remaining(:, 3)*modal(:, 3)
        end do
        do i = 4, n
            stress(:, i) = yarn%shear(i)*remaining(:, i)*modal(:, i)
        end do
    end subroutine load_modes

    pure subroutine secant_stiffness(yarn, n, remaining, stiffness)
        type(yarn_t), intent(in) :: yarn
        integer, intent(in) :: n
        real(dp), intent(in) :: remaining(lanes, 6)
        real(dp), intent(out) :: stiffness(lanes, n, n)
        real(dp) :: weight(3)
        integer :: i, j

        stiffness = 0
        do j = 1, 3
            do i = 1, 3
                weight = yarn%modes(i, :)*yarn%modes(j, :)
                stiffness(:, i, j) = weight(1)*remaining(:, 1) + weight(2)*remaining(:, 2) + weight(3)*remaining(:, 3)
            end do
        end do
        do i = 4, n
            stiffness(:, i, i) = yarn%shear(i)*remaining(:, i)
        end do
    end subroutine secant_stiffness

    !> Solve Hc = 1 + drive by Newton's method. The density is an S-shaped curve, so the root is kept in a bracket.
    pure subroutine grow_cracks(yarn, modal, excess, old, cracks, converged)
        type(yarn_t), intent(in) :: yarn
        real(dp), intent(in) :: modal(lanes, 6)  !< trial elastic strain
        real(dp), intent(in) :: excess(lanes)  !< of the trial Hc over its record; zero in an idle lane
        real(dp), intent(in) :: old(lanes, 2)
        type(cracks_t), intent(inout) :: cracks
        logical, intent(out) :: converged
        real(dp), dimension(lanes) :: lowest, highest, residual, previous, slope, next, searching, fallback
        integer :: iteration

        lowest = old(:, 2)
        highest = huge(highest)
        previous = huge(previous)
        cracks%drive = max(old(:, 2), epsilon(excess))
        do iteration = 1, 100
            call crack_density(yarn, excess, old(:, 1), cracks)
            call balance(yarn, modal, excess, old(:, 1), cracks, residual, slope)
            lowest = merge(cracks%drive, lowest, residual > 0)
            highest = merge(highest, cracks%drive, residual > 0)
            searching = merge(0.0_dp, 1.0_dp, abs(residual) <= tolerance*(1 + cracks%drive))
            searching = merge(searching, 0.0_dp, min(excess, highest - lowest - 4*epsilon(excess)*highest) > 0)
            converged = sum(searching) < 1
            if (converged) exit

            next = cracks%drive - residual/slope
            ! Without an upper bound yet, step as if the stress stayed the same.
            fallback = merge((lowest + highest)/2, cracks%drive + residual, highest < huge(highest))
            next = merge(next, fallback, min(next - lowest, highest - next, 0.75_dp*previous - abs(residual)) > 0)
            previous = abs(residual)
            cracks%drive = merge(next, cracks%drive, searching > 0)
        end do
    end subroutine grow_cracks

    !> The Weibull curve. Idle lanes keep their density.
    pure subroutine crack_density(yarn, excess, old_density, cracks)
        type(yarn_t), intent(in) :: yarn
        real(dp), intent(in) :: excess(lanes), old_density(lanes)
        type(cracks_t), intent(inout) :: cracks
        real(dp), parameter :: log_bound = 200, small = 1.0e-3_dp
        real(dp), dimension(lanes) :: power, survival, share

        power = exp(min(max(yarn%exponent*log(cracks%drive/yarn%scale), -log_bound), log(log_bound)))
        survival = exp(-power)
        share = merge(power*(1 - power*(0.5_dp - power*(1.0_dp/6 - power/24))), 1 - survival, power < small)
        cracks%density = max(merge(yarn%saturation*share, 0.0_dp, excess > 0), old_density)
        cracks%rate = merge(yarn%saturation*yarn%exponent*power*survival/cracks%drive, 0.0_dp, excess > 0)
        call soften(yarn, cracks%density, cracks%remaining)
    end subroutine crack_density

    !> At the density in `cracks`: the stress after inelastic flow, Hc - 1 - drive, and its derivative by the drive.
    pure subroutine balance(yarn, modal, excess, old_density, cracks, residual, slope)
        type(yarn_t), intent(in) :: yarn
        real(dp), intent(in) :: modal(lanes, 6), excess(lanes), old_density(lanes)
        type(cracks_t), intent(inout) :: cracks
        real(dp), intent(out) :: residual(lanes), slope(lanes)
        real(dp), dimension(lanes, 2) :: stiffness, trial, drag, trial_g, stiffness_g, reciprocal, change
        real(dp), dimension(lanes) :: growth, part, part_g, opening, ratio, size_g
        integer :: k

        ! The stresses 22 and 12 without new flow, their own stiffnesses, and the derivatives of both by g.
        opening = -1/(1 - cracks%density)**2
        stiffness(:, 1) = 0
        stiffness_g(:, 1) = 0
        trial(:, 1) = 0
        trial_g(:, 1) = 0
        do k = 1, 3
            part = yarn%modes(2, k)*cracks%remaining(:, k)
            part_g = yarn%softening(k)*opening*cracks%remaining(:, k)*part
            stiffness(:, 1) = stiffness(:, 1) + part*yarn%modes(2, k)
            stiffness_g(:, 1) = stiffness_g(:, 1) + part_g*yarn%modes(2, k)
            trial(:, 1) = trial(:, 1) + part*modal(:, k)
            trial_g(:, 1) = trial_g(:, 1) + part_g*modal(:, k)
        end do
        stiffness(:, 2) = yarn%shear(4)*cracks%remaining(:, 4)
        stiffness_g(:, 2) = yarn%softening(4)*opening*cracks%remaining(:, 4)*stiffness(:, 2)
        ! An idle lane may have no stress and so no direction. It gets one, which its zero growth then cancels.
        trial(:, 2) = stiffness(:, 2)*merge(modal(:, 4), 1.0_dp, excess > 0)
        trial_g(:, 2) = stiffness_g(:, 2)*modal(:, 4)

        growth = cracks%density - old_density
        do k = 1, 2
            drag(:, k) = yarn%flow(k)*growth*stiffness(:, k)
        end do
        call return_stress(yarn%flow, trial, drag, cracks%size, cracks%direction, reciprocal)

        do k = 1, 2
            change(:, k) = (trial_g(:, k) - yarn%flow(k)*(stiffness(:, k) + growth*stiffness_g(:, k)) &
                            *cracks%direction(:, k))*reciprocal(:, k)
        end do
        associate (z => cracks%direction, f => yarn%flow, h => yarn%onset)
            size_g = (f(1)*z(:, 1)*change(:, 1) + f(2)*z(:, 2)*change(:, 2)) &
                     /(f(1)*z(:, 1)**2*reciprocal(:, 1) + f(2)*z(:, 2)**2*reciprocal(:, 2))
            ratio = sqrt(h(1)*z(:, 1)**2 + h(2)*z(:, 2)**2)
            slope = h(1)*z(:, 1)*(change(:, 1) - z(:, 1)*reciprocal(:, 1)*size_g) &
                    + h(2)*z(:, 2)*(change(:, 2) - z(:, 2)*reciprocal(:, 2)*size_g)
        end associate
        residual = cracks%size*ratio - 1 - cracks%drive
        slope = cracks%rate*(size_g*ratio + cracks%size*slope/ratio) - 1
    end subroutine balance

    !> Find Hs such that the direction trial/(Hs + drag) has unit Hs-norm; Hs = 0 if the flow relaxes all stress.
    !> The reciprocal of that norm is concave and nearly linear, so Newton's method rises to the root in a few steps.
    pure subroutine return_stress(weight, trial, drag, size, direction, reciprocal)
        real(dp), intent(in) :: weight(2), trial(lanes, 2), drag(lanes, 2)
        real(dp), intent(out) :: size(lanes), direction(lanes, 2), reciprocal(lanes, 2)
        real(dp), dimension(lanes) :: normal, shear, miss
        integer :: iteration, k

        normal = sqrt(weight(1))*abs(trial(:, 1))
        shear = sqrt(weight(2))*abs(trial(:, 2))
        size = max(normal - drag(:, 1), shear - drag(:, 2), &
                   sqrt(normal**2 + shear**2) - max(drag(:, 1), drag(:, 2)), 0.0_dp)
        do iteration = 1, 50
            do k = 1, 2
                reciprocal(:, k) = 1/(size + drag(:, k))
                direction(:, k) = trial(:, k)*reciprocal(:, k)
            end do
            normal = weight(1)*direction(:, 1)**2
            shear = weight(2)*direction(:, 2)**2
            miss = max(sqrt(normal + shear) - 1, 0.0_dp)
            if (sum(miss) < 4*lanes*epsilon(miss)) exit
            size = size + miss*(normal + shear)/(normal*reciprocal(:, 1) + shear*reciprocal(:, 2))
        end do
    end subroutine return_stress

    !> Turn the secant stiffness into the tangent by two updates of rank one.
    pure subroutine add_cracking(yarn, n, cracks, growth, modal, tangent)
        type(yarn_t), intent(in) :: yarn
        integer, intent(in) :: n
        type(cracks_t), intent(in) :: cracks
        real(dp), intent(in) :: growth(lanes), modal(lanes, 6)
        real(dp), intent(inout) :: tangent(lanes, n, n)
        real(dp), dimension(lanes, 6) :: turn, drop, probe
        real(dp), dimension(lanes) :: opening, part, normal, shear, factor
        integer :: i, j, k

        associate (z => cracks%direction, f => yarn%flow, h => yarn%onset, remaining => cracks%remaining)
            ! The stress that a unit of g takes away at fixed strain, by softening and by flow.
            opening = 1/(1 - cracks%density)**2
            do i = 1, n
                drop(:, i) = tangent(:, i, 2)*f(1)*z(:, 1) + tangent(:, i, 4)*f(2)*z(:, 2)
            end do
            do k = 1, n
                part = yarn%softening(k)*opening*remaining(:, k)**2*modal(:, k)
                if (k > 3) then
                    drop(:, k) = drop(:, k) + yarn%shear(k)*part
                else
                    do i = 1, 3
                        drop(:, i) = drop(:, i) + yarn%modes(i, k)*part
                    end do
                end if
            end do

            ! First update: the flow turns with the stress.
            do i = 1, 4
                turn(:, i) = tangent(:, i, 2)*z(:, 2) - tangent(:, i, 4)*z(:, 1)
            end do
            factor = f(1)*f(2)*growth
            factor = factor/(cracks%size + factor*(turn(:, 2)*z(:, 2) - turn(:, 4)*z(:, 1)))
            part = factor*(drop(:, 2)*z(:, 2) - drop(:, 4)*z(:, 1))
            do j = 1, 4
                drop(:, j) = drop(:, j) - part*turn(:, j)
                do i = 1, 4
                    tangent(:, i, j) = tangent(:, i, j) - factor*turn(:, j)*turn(:, i)
                end do
            end do

            ! Second update: g follows Hc.
            factor = cracks%rate/sqrt(h(1)*z(:, 1)**2 + h(2)*z(:, 2)**2)
            normal = factor*h(1)*z(:, 1)
            shear = factor*h(2)*z(:, 2)
        end associate
        factor = 1/(1 + normal*drop(:, 2) + shear*drop(:, 4))
        do j = 1, 4
            probe(:, j) = factor*(normal*tangent(:, 2, j) + shear*tangent(:, 4, j))
            do i = 1, n
                tangent(:, i, j) = tangent(:, i, j) - drop(:, i)*probe(:, j)
            end do
        end do
    end subroutine add_cracking
end module law_yarn
