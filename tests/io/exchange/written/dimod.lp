Minimize
 obj: - 3 rye - 2 oat + 4 lit - 1 drift + [ - 3 oat * rye + 2 oat * oat ]/2 
 - 7 

Subject To 
 oven: + 1 rye + 1 oat - 6 lit  <= -1.0
 level: + 1 drift + 0.25 rye  = 0.5
 mix: + 1 rye - 1 oat  >= -1.0
 heat: + 1 oat + [ + 1 rye * rye + 3 oat * lit ]  <= 17.0

Bounds
 0.0 <= rye <= 9007199254740991.0
 -2.0 <= oat <= 3.0
 -1e+30 <= drift <= 1e+30

Binary
 lit
General
 rye oat
End