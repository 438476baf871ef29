!> The scalar equation of the polyamide: viscoplastic flow coupled with damage.
!>
!> The unknown is x = log(r - r0), in which neither the rate's high power nor the infinite slope of K r^n at r = 0
!> does harm. From x follow in turn
!>     q = R0 + K r^n + H ((r - r0)/dt)^m          the effective Mises stress,
!>     w^2 = w0^2 - 2 (Y(q)/S)^beta (r - r0)       the intact share w = 1 - d,
!>     p = 2 (r - r0)/(w0 + w)                     the plastic strain increment,
!> and q + 3 G p must be the trial stress. The factor 1/(1 - d) is thus integrated exactly; backward Euler on it has
!> a second, spurious root, or none, in a long increment. Y is positive, since q is at least R0.
module damaged_flow
    use kinds, only: dp, lanes
    implicit none
    private
    public :: flow_t, solve_flow

    !> Damage stops here, so that a ruptured point keeps some stiffness.
    real(dp), parameter :: most_damage = 0.99_dp
    real(dp), parameter :: log_bound = 600

    !> The solution, and its derivatives by the trial Mises stress and by a shift of Y. Idle lanes hold zero.
    type :: flow_t
        real(dp) :: state(lanes, 3)  !< d, r, K r^n
        real(dp), dimension(lanes) :: plastic, plastic_by_trial, plastic_by_release
        real(dp), dimension(lanes) :: damage_by_trial, damage_by_release
    end type flow_t
contains
    pure subroutine solve_flow(constants, stiffness, dt, trial, excess, release, old, flow, converged)
        real(dp), intent(in) :: constants(7)  !< R0, log K, n, log H, m, log S, beta
        real(dp), intent(in) :: stiffness, dt, trial(lanes)
        real(dp), intent(in) :: excess(lanes)  !< of the trial stress over the yield stress; zero in an idle lane
        real(dp), intent(in) :: release(lanes, 0:2)  !< Y as a polynomial in q
        real(dp), intent(in) :: old(lanes, 3)
        type(flow_t), intent(out) :: flow
        logical, intent(out) :: converged
        ! The last step is taken to first order, which leaves its square in the stress, and itself in the tangent.
        real(dp), parameter :: last_step = 1.0e-7_dp, round_off = 1.0e-13_dp
        real(dp), dimension(lanes) :: x, lowest, highest, previous, step, slope, old_intact, room, x_y
        real(dp), dimension(lanes) :: growth, share, hardening, q_x, damage, damage_x, damage_y, mean, plastic
        real(dp) :: n, m, beta, log_viscosity, viscous, q, y, loss, intact, residual, curvature, next, searching
        integer :: iteration, l

        n = constants(3)
        m = constants(5)
        beta = constants(7)
        log_viscosity = constants(4) - m*log(dt)
        old_intact = 1 - old(:, 1)
        room = max(old_intact**2 - (1 - most_damage)**2, 0.0_dp)

        ! Neither the plastic strain nor the viscous stress can take up more than the whole excess.
        x = log(merge(excess, constants(1), excess > 0))
        x = min(x + log(old_intact/stiffness), (x - log_viscosity)/m)
        highest = x
        lowest = -huge(x)
        previous = huge(x)
        do iteration = 1, 100
            searching = 0
            do l = 1, lanes
                growth(l) = exp(max(x(l), -log_bound))
                share(l) = growth(l)/(old(l, 2) + growth(l))
                hardening(l) = exp(max(constants(2) + n*log(old(l, 2) + growth(l)), -log_bound))
                viscous = exp(log_viscosity + m*x(l))
                q = constants(1) + hardening(l) + viscous
                q_x(l) = n*share(l)*hardening(l) + m*viscous
                y = release(l, 0) + q*(release(l, 1) + q*release(l, 2))
                loss = 2*exp(min(max(x(l) + beta*(log(y) - constants(6)), -log_bound), 0.0_dp))
                intact = sqrt(old_intact(l)**2 - min(loss, room(l)))
                mean(l) = 1/(old_intact(l) + intact)
                damage(l) = min(loss, room(l))*mean(l)
                loss = merge(loss, 0.0_dp, loss < room(l))/(2*intact)
                damage_y(l) = beta*loss/y
                damage_x(l) = loss + damage_y(l)*(release(l, 1) + 2*q*release(l, 2))*q_x(l)
                plastic(l) = 2*growth(l)*mean(l)

                ! Halley's step, with a curvature that leaves out the damage.
                residual = q + stiffness*plastic(l) - trial(l)
                slope(l) = q_x(l) + stiffness*plastic(l)*(1 + mean(l)*damage_x(l))
                curvature = n*share(l)*hardening(l)*(1 + (n - 1)*share(l)) + m**2*viscous + stiffness*plastic(l)
                next = -residual*slope(l)/max(slope(l)**2 - residual*curvature/2, slope(l)**2/2)
                step(l) = merge(0.0_dp, next, min(excess(l), abs(residual) - round_off*trial(l)) <= 0)
                searching = searching + merge(0.0_dp, 1.0_dp, abs(step(l)) < last_step)

                ! Near rupture the residual has a kink and need not rise. Bisect there, or search downwards.
                lowest(l) = max(lowest(l), merge(x(l), -huge(x), residual < 0))
                highest(l) = min(highest(l), merge(huge(x), x(l), residual < 0))
                next = x(l) + step(l)
                next = merge(next, max((lowest(l) + highest(l))/2, highest(l) - 2), &
                             min(next - lowest(l), highest(l) - next, 0.75_dp*previous(l) - abs(residual)) > 0)
                previous(l) = abs(residual)
                x(l) = x(l) + merge(0.0_dp, 1.0_dp, abs(step(l)) < last_step)*(next - x(l))
            end do
            converged = searching < 1
            if (converged) exit
        end do

        slope = merge(1/slope, 0.0_dp, excess > 0)
        damage_y = merge(damage_y, 0.0_dp, excess > 0)
        x_y = -stiffness*plastic*mean*damage_y*slope
        flow%state(:, 1) = old(:, 1) + merge(damage + step*damage_x, 0.0_dp, excess > 0)
        flow%state(:, 2) = old(:, 2) + merge(growth*(1 + step), 0.0_dp, excess > 0)
        flow%state(:, 3) = merge(hardening*(1 + n*share*step), old(:, 3), excess > 0)
        flow%plastic = merge(plastic*(1 + step*(1 + mean*damage_x)), 0.0_dp, excess > 0)
        flow%plastic_by_trial = plastic*(1 + mean*damage_x)*slope
        flow%plastic_by_release = -q_x*x_y/stiffness
        flow%damage_by_trial = damage_x*slope
        flow%damage_by_release = damage_y + damage_x*x_y
    end subroutine solve_flow
end module damaged_flow
