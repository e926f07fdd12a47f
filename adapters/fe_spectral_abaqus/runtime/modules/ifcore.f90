! The routines of Intel's run-time module that have a meaning here.
module ifcore
  implicit none

contains

  logical function commitqq(unit)
    integer, intent(in) :: unit
    integer :: status
    flush (unit, iostat=status)
    commitqq = status == 0
  end function

  ! It ends the run unless the exit code is -1.
  subroutine tracebackqq(string, user_exit_code)
    character(*), intent(in), optional :: string
    integer, intent(in), optional :: user_exit_code
    if (present(string)) write (0, '(a)') string
    if (present(user_exit_code)) then
      if (user_exit_code == -1) return
    end if
    stop 'by TRACEBACKQQ'
  end subroutine

end module
