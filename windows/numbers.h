/* Included before every source file, so that numbers are read and written as on Linux. Windows'
 * runtime rounds a tie up, which would make 1278932.25 into …2.3 there and …2.2 on Linux, and wine's
 * misreads the end of 0x1F. MinGW's own functions do neither. */
#include <stdio.h>
#include <stdlib.h>

#define snprintf __mingw_snprintf
#define vsnprintf __mingw_vsnprintf
#define strtod __mingw_strtod
