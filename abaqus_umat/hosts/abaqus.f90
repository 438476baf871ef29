!> Abaqus as the host. Each file of this folder gives the same module for another host.
module host
    use posix, only: exit_process
    implicit none
    private
    public :: job_folder, end_job

    logical, parameter, public :: has_sections = .true.  !< LAYER and KSPT have values
    logical, parameter, public :: expands_plane_elements = .false.  !< they too come with six components
    logical, parameter, public :: corotational = .false.  !< it wants R' stress R, and Truesdell's tangent times J
    logical, parameter, public :: always_gives_gradient = .false.  !< DFGRD1 is F also without NLGEOM
contains
    !> Abaqus runs in a scratch folder.
    subroutine job_folder(folder)
        character(len=1024), intent(out) :: folder
        character(len=256) :: given
        integer :: length
        external :: getoutdir

        call getoutdir(given, length)
        folder = given(:length)
    end subroutine job_folder

    !> Unit 7 is the message file.
    subroutine end_job(message)
        character(len=*), intent(in) :: message
        logical :: opened
        external :: xit

        inquire (unit=7, opened=opened)
        if (opened) write (7, "(2a)") " ***ERROR: ", message
        if (opened) flush (7)
        write (0, "(2a)") " ***ERROR: ", message
        flush (0)
        call xit()
        call exit_process(2)
    end subroutine end_job
end module host
