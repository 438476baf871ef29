!> CalculiX as the host. See abaqus.f90.
module host
    use posix, only: exit_process
    implicit none
    private
    public :: job_folder, end_job

    logical, parameter, public :: has_sections = .false., expands_plane_elements = .true., corotational = .true.

    !> It also clears the flag of NLGEOM in the first iteration.
    logical, parameter, public :: always_gives_gradient = .true.
contains
    subroutine job_folder(folder)
        character(len=1024), intent(out) :: folder

        folder = "."
    end subroutine job_folder

    subroutine end_job(message)
        character(len=*), intent(in) :: message

        write (*, "(2a)") " *ERROR in ", message
        call exit_process(201)
    end subroutine end_job
end module host
