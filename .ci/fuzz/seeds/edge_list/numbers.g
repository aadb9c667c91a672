A title
# note
0 1 a
1.0	2 call_i 7
