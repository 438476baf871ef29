!> The users' subroutines in this source. An export that has some writes its own module in place of this one.
module user_links
    use, intrinsic :: iso_c_binding, only: c_funptr, c_null_funptr
    implicit none
    private
    public :: link_routine
contains
    !> `key` is "umat" or "uel", followed by the SHA-256 of its source. The caller holds the lock on files.
    subroutine link_routine(key, routine)
        character(len=*), intent(in) :: key
        type(c_funptr), intent(out) :: routine

        routine = c_null_funptr
    end subroutine link_routine
end module user_links
