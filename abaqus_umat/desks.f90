!> The models of a job, each read once, and the workspaces at which threads evaluate them.
!>
!> A thread takes the desk that its id points to, or the next free one. Threads then share no lock, and a host
!> that starts new threads for each iteration still needs no more than a fixed number of workspaces.
module desks
    use bridge_file, only: model_t, read_model
    use cell_points, only: prepare_workspace
    use cells, only: workspace_t
    use checksums, only: long
    use job, only: files, halt, in_folder, text
    use kinds, only: dp
    use posix, only: lock, mutex_t, thread_id, try_lock, unlock
    implicit none
    private
    public :: take_desk, leave_desk, load_model

    !> One model's place at one desk.
    type, public :: desk_t
        integer :: number = 0
        type(model_t), pointer :: model => null()
        type(workspace_t) :: work
        real(dp), allocatable :: record(:), guide(:)  !< scratch
        type(desk_t), pointer :: next => null()
    end type desk_t

    type :: desk_list_t
        type(desk_t), pointer :: first => null()
    end type desk_list_t

    type :: model_list_t
        type(model_t), pointer :: model => null()
        type(model_list_t), pointer :: next => null()
    end type model_list_t

    integer, parameter :: desk_count = 251  !< a prime, since ids are aligned addresses

    type(mutex_t), save :: taken(desk_count), user_code
    type(desk_list_t), save :: lists(desk_count)
    type(model_list_t), pointer, save :: models => null()
contains
    subroutine take_desk(material, checksum, desk)
        character(len=*), intent(in) :: material
        integer(long), intent(in) :: checksum
        type(desk_t), pointer, intent(out) :: desk
        integer :: number

        number = 1 + int(modulo(int(thread_id(), long), int(desk_count, long)))
        do while (.not. try_lock(taken(number)))
            number = 1 + mod(number, desk_count)
        end do
        desk => lists(number)%first
        do while (associated(desk))
            if (desk%model%checksum == checksum) exit
            desk => desk%next
        end do
        if (.not. associated(desk)) call add_desk(material, checksum, number, desk)
        if (desk%model%serial) call lock(user_code)
    end subroutine take_desk

    subroutine add_desk(material, checksum, number, desk)
        character(len=*), intent(in) :: material
        integer(long), intent(in) :: checksum
        integer, intent(in) :: number
        type(desk_t), pointer, intent(out) :: desk

        allocate (desk)
        call find_model(material, checksum, desk%model)
        call prepare_workspace(desk%model%cell, desk%work)
        allocate (desk%record(desk%model%record), desk%guide(desk%model%guide))
        desk%record = 0
        desk%number = number
        desk%next => lists(number)%first
        lists(number)%first => desk
    end subroutine add_desk

    subroutine leave_desk(desk)
        type(desk_t), intent(in) :: desk

        if (desk%model%serial) call unlock(user_code)
        call unlock(taken(desk%number))
    end subroutine leave_desk

    subroutine find_model(material, checksum, model)
        character(len=*), intent(in) :: material
        integer(long), intent(in) :: checksum
        type(model_t), pointer, intent(out) :: model
        type(model_list_t), pointer :: link

        call lock(files)
        link => models
        do while (associated(link))
            if (link%model%checksum == checksum) exit
            link => link%next
        end do
        if (associated(link)) then
            model => link%model
        else
            call load_model(trim(in_folder(trim(file_stem(material))//".bridge")), model)
        end if
        if (model%checksum /= checksum) then
            call halt("the card of the material "//trim(material)//" does not belong to "//trim(model%path) &
                      //", whose checksum is "//trim(text(model%checksum))//"; use the card that was exported with it")
        end if
        call unlock(files)
    end subroutine find_model

    !> From now on, a card with the model's checksum finds it. The caller holds the lock on files, or has no threads.
    subroutine load_model(path, model)
        character(len=*), intent(in) :: path
        type(model_t), pointer, intent(out) :: model
        type(model_list_t), pointer :: link

        allocate (model, link)
        call read_model(path, model)
        link%model => model
        link%next => models
        models => link
    end subroutine load_model

    !> The material's name up to two underscores, in lower case, with "-" for whatever a file name should not hold.
    pure function file_stem(material) result(stem)
        character(len=*), intent(in) :: material
        character(len=len(material)) :: stem
        integer :: i

        stem = material(:index(material//"__", "__") - 1)
        do i = 1, len_trim(stem)
            select case (stem(i:i))
            case ("A":"Z")
                stem(i:i) = achar(iachar(stem(i:i)) + 32)
            case ("a":"z", "0":"9", "_")
                cycle
            case default
                stem(i:i) = "-"
            end select
        end do
    end function file_stem
end module desks
