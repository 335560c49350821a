#include "heat/water.h"

#include <math.h>
#include <stdbool.h>

#include "util/mem.h"

#define GAS_CONSTANT 0.461526 /* kJ/(kg·K) */
#define REDUCING_MPA 16.53
#define REDUCING_KELVIN 1386.0
#define ZERO_CELSIUS 273.15

/* The Gibbs free energy is the sum of n·(7.1 − pi)^i·(tau − 1.222)^j, where pi and tau are the
 * reduced pressure and inverse temperature: the standard's equation 7 and table 2. */
static const struct term {
    int i, j;
    double n;
} terms[] = {
    {0, -2, 1.4632971213167e-01},    {0, -1, -8.4548187169114e-01},
    {0, 0, -3.7563603672040e+00},    {0, 1, 3.3855169168385e+00},
    {0, 2, -9.5791963387872e-01},    {0, 3, 1.5772038513228e-01},
    {0, 4, -1.6616417199501e-02},    {0, 5, 8.1214629983568e-04},
    {1, -9, 2.8319080123804e-04},    {1, -7, -6.0706301565874e-04},
    {1, -1, -1.8990068218419e-02},   {1, 0, -3.2529748770505e-02},
    {1, 1, -2.1841717175414e-02},    {1, 3, -5.2838357969930e-05},
    {2, -3, -4.7184321073267e-04},   {2, 0, -3.0001780793026e-04},
    {2, 1, 4.7661393906987e-05},     {2, 3, -4.4141845330846e-06},
    {2, 17, -7.2694996297594e-16},   {3, -4, -3.1679644845054e-05},
    {3, 0, -2.8270797985312e-06},    {3, 6, -8.5205128120103e-10},
    {4, -5, -2.2425281908000e-06},   {4, -2, -6.5171222895601e-07},
    {4, 10, -1.4341729937924e-13},   {5, -8, -4.0516996860117e-07},
    {8, -11, -1.2734301741641e-09},  {8, -6, -1.7424871230634e-10},
    {21, -29, -6.8762131295531e-19}, {23, -31, 1.4478307828521e-20},
    {29, -38, 2.6335781662795e-23},  {30, -39, -1.1947622640071e-23},
    {31, -40, 1.8228094581404e-24},  {32, -41, -9.3537087292458e-26},
};

#define I_MAX 32
#define J_MIN (-41)
#define J_MAX 17

/* The derivative of that energy by pi, or else by tau. */
static double slope(double celsius, double mpa, bool by_pressure)
{
    if (!(celsius >= 0 && celsius <= 350 && mpa >= 0 && mpa <= 100))
        return NAN;
    double a = 7.1 - mpa / REDUCING_MPA;
    double b = REDUCING_KELVIN / (celsius + ZERO_CELSIUS) - 1.222;
    /* Tables of the powers are several times faster than pow(). */
    double a_to[I_MAX + 1] = {1}, b_powers[J_MAX - J_MIN + 1], *b_to = b_powers - J_MIN;
    double inverse = 1 / b, sum = 0;
    b_to[0] = 1;
    for (int i = 1; i <= I_MAX; i++)
        a_to[i] = a_to[i - 1] * a;
    for (int j = 1; j <= J_MAX; j++)
        b_to[j] = b_to[j - 1] * b;
    for (int j = -1; j >= J_MIN; j--)
        b_to[j] = b_to[j + 1] * inverse;
    for (const struct term *term = terms; term < terms + COUNT_OF(terms); term++)
        sum += (by_pressure ? term->i : term->j) * term->n * a_to[term->i] * b_to[term->j];
    return by_pressure ? -sum / a : sum / b;
}

double water_enthalpy(double celsius, double mpa)
{
    return GAS_CONSTANT * REDUCING_KELVIN * slope(celsius, mpa, false);
}

double water_density(double celsius, double mpa)
{
    return REDUCING_MPA / (GAS_CONSTANT * (celsius + ZERO_CELSIUS) * slope(celsius, mpa, true));
}
