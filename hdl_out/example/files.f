crc8_and2.v
crc8_xor5.v
crc8_xor6.v
crc8_flip3_b2.v
crc8_reg.v
crc8_stage.v
crc8_stage_rom.v
crc8.v
