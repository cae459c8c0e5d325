\* bakery *\
Maximize
profit: 3 bake_(0,_'rye') - 4 bin + drift + 2 oat
Subject To
_C1: 0.25 bake_(0,_'rye') + drift = 0.5
mix: bake_(0,_'rye') - oat >= -1
oven: bake_(0,_'rye') - 6 bin + oat <= -1
Bounds
 0 <= bake_(0,_'rye')
 drift free
 -2 <= oat <= 3
Generals
bake_(0,_'rye')
oat
Binaries
bin
End
