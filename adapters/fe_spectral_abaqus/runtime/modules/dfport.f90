! An older name of IFPORT.
module dfport
  use ifport
end module
