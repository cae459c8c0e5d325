\* Source Pyomo model name=bakery *\

max 
profit:
+7 ONE_VAR_CONSTANT
+3 bake(0_rye)
+2 oat
-4 lit
+1 drift
+ [
+3.0 bake(0_rye) * oat
-2 oat ^ 2
] / 2

s.t.

c_u_oven_:
+1 bake(0_rye)
+1 oat
-6 lit
<= -1

c_e_level_:
+0.25 bake(0_rye)
+1 drift
= 0.5

c_l_mix_:
+1 bake(0_rye)
-1 oat
>= -1

c_u_heat_:
+1 oat
+ [
+1 bake(0_rye) ^ 2
+3 oat * lit
]
<= 17

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   0 <= bake(0_rye) <= +inf
   -2 <= oat <= 3
   0 <= lit <= 1
   -inf <= drift <= +inf
general
  bake(0_rye)
  oat
binary
  lit
end
