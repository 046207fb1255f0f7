"""The columns that only a run with side reactions, check-ups or skipped cycles has. PyBaMM's names are kept."""

SEI_THICKNESS = "X-averaged negative SEI thickness [m]"
TO_SEI = "Loss of lithium to negative SEI [mol]"
TO_PLATING = "Loss of lithium to negative lithium plating [mol]"  # whether it can still strip or is dead
TO_DEAD = "Loss of lithium to negative dead lithium [mol]"  # the part of that which is dead
LOST = (TO_SEI, TO_PLATING)  # these close the balance of lithium

CHECK_UP = "Check-up"  # 1 in its rows
EXTRAPOLATED = "Extrapolated"  # 1 in the one row that ends a stretch of skipped cycles
