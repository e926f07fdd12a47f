! Connects Fortran's units 6 and 7 to the log files, and gives the host their file descriptors.
subroutine host_open_unit(unit, path, length, descriptor) bind(c)
  use iso_c_binding
  implicit none
  integer(c_int), value :: unit, length
  character(kind=c_char), intent(in) :: path(length)
  integer(c_int), intent(out) :: descriptor
  character(len=length) :: name

  name = transfer(path, name)
  open (unit=unit, file=name, position='append')
  descriptor = fnum(unit)
end subroutine

subroutine host_flush_units() bind(c)
  call flush()
end subroutine
