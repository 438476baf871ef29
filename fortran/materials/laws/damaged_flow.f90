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
        real(dp), dimension(lanes) :: x, lowest, highest, step, next, searching, residual, previous, slope, curvature
        real(dp), dimension(lanes) :: growth, share, hardening, viscous, q, q_x, y, loss, damage, damage_x, damage_y
        real(dp), dimension(lanes) :: old_intact, room, intact, mean, plastic, x_y
        real(dp) :: n, m, beta, log_viscosity
        integer :: iteration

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
            growth = exp(max(x, -log_bound))
            share = growth/(old(:, 2) + growth)
            hardening = exp(max(constants(2) + n*log(old(:, 2) + growth), -log_bound))
            viscous = exp(log_viscosity + m*x)
            q = constants(1) + hardening + viscous
            q_x = n*share*hardening + m*viscous
            y = release(:, 0) + q*(release(:, 1) + q*release(:, 2))
            loss = 2*exp(min(max(x + beta*(log(y) - constants(6)), -log_bound), 0.0_dp))
            intact = sqrt(old_intact**2 - min(loss, room))
            mean = 1/(old_intact + intact)
            damage = min(loss, room)*mean
            loss = merge(loss, 0.0_dp, loss < room)/(2*intact)
            damage_y = beta*loss/y
            damage_x = loss + damage_y*(release(:, 1) + 2*q*release(:, 2))*q_x
            plastic = 2*growth*mean

            residual = q + stiffness*plastic - trial
            slope = q_x + stiffness*plastic*(1 + mean*damage_x)
            ! Halley's step, with a curvature that leaves out the damage.
            curvature = n*share*hardening*(1 + (n - 1)*share) + m**2*viscous + stiffness*plastic
            step = -residual*slope/max(slope**2 - residual*curvature/2, slope**2/2)
            step = merge(step, 0.0_dp, min(excess, abs(residual) - round_off*trial) > 0)
            searching = merge(0.0_dp, 1.0_dp, abs(step) < last_step)
            converged = sum(searching) < 1
            if (converged) exit

            ! Near rupture the residual has a kink and need not rise. Bisect there, or search downwards.
            lowest = merge(x, lowest, residual < 0)
            highest = merge(highest, x, residual < 0)
            next = x + step
            next = merge(next, max((lowest + highest)/2, highest - 2), &
                         min(next - lowest, highest - next, 0.75_dp*previous - abs(residual)) > 0)
            previous = abs(residual)
            x = merge(next, x, searching > 0)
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
