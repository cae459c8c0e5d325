\ Pack the most useful load that weighs at most 9.5 kg.
Maximize
 use: 9 tent + 6 stove + 2 fuel + 5 camera + 3 water
Subject To
 weight: 3.2 tent + 1.1 stove + 0.4 fuel + 1.8 camera + 1.5 water <= 9.5
 fuel_needs_stove: fuel - stove <= 0
Bounds
 1 <= water <= 4
Binary
 tent stove fuel camera
General
 water
End
