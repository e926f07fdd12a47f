! An older name of IFPORT.
module iflport
  use ifport
end module
