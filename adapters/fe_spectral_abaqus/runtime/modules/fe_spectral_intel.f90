! What the statements that intel/repairs.py rewrites rely on.
module fe_spectral_intel
  implicit none
  private
  public :: operator(==), operator(/=), fe_spectral_digits

  interface operator(==)
    module procedure same_44, same_14, same_41, same_11
  end interface
  interface operator(/=)
    module procedure differ_44, differ_14, differ_41, differ_11
  end interface

contains

  ! For <N> in a format. It is called within I/O statements, and so does no I/O itself.
  pure recursive function fe_spectral_digits(number) result(text)
    integer, intent(in) :: number
    character(len=:), allocatable :: text

    text = achar(iachar('0') + abs(mod(number, 10)))
    if (abs(number) >= 10) text = fe_spectral_digits(abs(number) / 10) // text
    if (number < 0) text = '-' // text
  end function

  elemental logical function same_44(a, b)
    logical(4), intent(in) :: a
    logical(4), intent(in) :: b
    same_44 = a .eqv. b
  end function

  elemental logical function differ_44(a, b)
    logical(4), intent(in) :: a
    logical(4), intent(in) :: b
    differ_44 = a .neqv. b
  end function

  elemental logical function same_14(a, b)
    logical(1), intent(in) :: a
    logical(4), intent(in) :: b
    same_14 = a .eqv. b
  end function

  elemental logical function differ_14(a, b)
    logical(1), intent(in) :: a
    logical(4), intent(in) :: b
    differ_14 = a .neqv. b
  end function

  elemental logical function same_41(a, b)
    logical(4), intent(in) :: a
    logical(1), intent(in) :: b
    same_41 = a .eqv. b
  end function

  elemental logical function differ_41(a, b)
    logical(4), intent(in) :: a
    logical(1), intent(in) :: b
    differ_41 = a .neqv. b
  end function

  elemental logical function same_11(a, b)
    logical(1), intent(in) :: a
    logical(1), intent(in) :: b
    same_11 = a .eqv. b
  end function

  elemental logical function differ_11(a, b)
    logical(1), intent(in) :: a
    logical(1), intent(in) :: b
    differ_11 = a .neqv. b
  end function

end module
