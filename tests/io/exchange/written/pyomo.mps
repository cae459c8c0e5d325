* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME bakery
OBJSENSE
 MAX
ROWS
 N  profit
 L  c_u_oven_
 E  c_e_level_
 G  c_l_mix_
 L  c_u_heat_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     bake(0_rye) profit 3
     bake(0_rye) c_u_oven_ 1
     bake(0_rye) c_e_level_ 0.25
     bake(0_rye) c_l_mix_ 1
     oat profit 2
     oat c_u_oven_ 1
     oat c_l_mix_ -1
     oat c_u_heat_ 1
     lit profit -4
     lit c_u_oven_ -6
     drift profit 1
     drift c_e_level_ 1
     ONE_VAR_CONSTANT profit 7
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS c_u_oven_ -1
     RHS c_e_level_ 0.5
     RHS c_l_mix_ -1
     RHS c_u_heat_ 17
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 LI BOUND bake(0_rye) 0
 UI BOUND bake(0_rye) 10E20
 LI BOUND oat -2
 UI BOUND oat 3
 BV BOUND lit
 FR BOUND drift
QUADOBJ
     bake(0_rye) oat 1.5
     oat oat -2
QCMATRIX    c_u_heat_
     bake(0_rye) bake(0_rye) 1
     oat lit 1.5
     lit oat 1.5
ENDATA
