! The part of Intel's portability module that gfortran does not have as intrinsics (RAND, SYSTEM, GETCWD, ETIME, ...).
module ifport
  use iso_c_binding, only: c_char, c_int, c_null_char
  implicit none
  private
  public :: dclock, drand, makedirqq, sleepqq, systemqq

  interface
    integer(c_int) function c_mkdir(path, mode) bind(c, name='mkdir')
      import
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int), value :: mode
    end function
    integer(c_int) function c_usleep(microseconds) bind(c, name='usleep')
      import
      integer(c_int), value :: microseconds
    end function
  end interface

contains

  real(8) function dclock()
    call cpu_time(dclock)
  end function

  ! Park and Miller's generator: a flag of 0 goes on, 1 starts again, and any other is a seed.
  real(8) function drand(flag)
    integer(4), intent(in) :: flag
    drand = irand(flag) / 2147483647.0_8
  end function

  logical function makedirqq(path)
    character(*), intent(in) :: path
    makedirqq = c_mkdir(trim(path) // c_null_char, int(o'777', c_int)) == 0
  end function

  subroutine sleepqq(milliseconds)
    integer(4), intent(in) :: milliseconds
    if (c_usleep(1000_c_int * milliseconds) /= 0) return
  end subroutine

  logical function systemqq(command)
    character(*), intent(in) :: command
    integer :: status
    call execute_command_line(command, cmdstat=status)
    systemqq = status == 0
  end function

end module
