# Keeps the redundancy of crc8 in an ASIC flow. Written for Design Compiler's commands.
#
# Each gate and register is in an instance of one of these designs. Source this file after elaboration, so
# that they are mapped but never merged with their neighbours. Call crc8_freeze after mapping.
set crc8_cells [get_designs {crc8_and2* crc8_flip3_b2* crc8_reg* crc8_xor5* crc8_xor6*}]
set_ungroup $crc8_cells false
set_boundary_optimization $crc8_cells false

proc crc8_freeze {} {
    set_dont_touch [get_designs {crc8_and2* crc8_flip3_b2* crc8_reg* crc8_xor5* crc8_xor6*}] true
}
