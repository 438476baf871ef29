!> LAPACK from the link line, behind the C interfaces that the kernel calls.
module linked_lapack
    use, intrinsic :: iso_c_binding, only: c_char, c_int
    use kinds, only: dp
    implicit none
    private
    public :: getrf, getrs
contains
    subroutine getrf(m, n, matrix, stride, pivots, info) bind(c, name="hyperfe2_getrf")
        integer(c_int), intent(in) :: m, n, stride
        real(dp), intent(inout) :: matrix(stride, n)
        integer(c_int), intent(out) :: pivots(n), info
        external :: dgetrf

        call dgetrf(m, n, matrix, stride, pivots, info)
    end subroutine getrf

    subroutine getrs(form, n, columns, matrix, stride, pivots, right, right_stride, info) bind(c, name="hyperfe2_getrs")
        character(kind=c_char), intent(in) :: form
        integer(c_int), intent(in) :: n, columns, stride, pivots(n), right_stride
        real(dp), intent(in) :: matrix(stride, n)
        real(dp), intent(inout) :: right(right_stride, columns)
        integer(c_int), intent(out) :: info
        external :: dgetrs

        call dgetrs(form, n, columns, matrix, stride, pivots, right, right_stride, info)
    end subroutine getrs
end module linked_lapack
