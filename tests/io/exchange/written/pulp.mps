*SENSE:Maximize
NAME          bakery
ROWS
 N  profit
 L  oven
 E  _C1
 G  mix
COLUMNS
    MARK      'MARKER'                 'INTORG'
    bake_(0,_'rye')  oven       1.000000000000e+00
    bake_(0,_'rye')  _C1        2.500000000000e-01
    bake_(0,_'rye')  mix        1.000000000000e+00
    bake_(0,_'rye')  profit     3.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    bin       oven      -6.000000000000e+00
    bin       profit    -4.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    drift     _C1        1.000000000000e+00
    drift     profit     1.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    oat       oven       1.000000000000e+00
    oat       mix       -1.000000000000e+00
    oat       profit     2.000000000000e+00
    MARK      'MARKER'                 'INTEND'
RHS
    RHS       oven      -1.000000000000e+00
    RHS       _C1        5.000000000000e-01
    RHS       mix       -1.000000000000e+00
BOUNDS
 LO BND       bake_(0,_'rye')   0.000000000000e+00
 BV BND       bin     
 FR BND       drift   
 LO BND       oat       -2.000000000000e+00
 UP BND       oat        3.000000000000e+00
ENDATA
