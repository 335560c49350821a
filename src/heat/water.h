/* Liquid water, by region 1 of IAPWS-IF97. The pressure is absolute, and matters little: 1 MPa adds
 * 0.8 kJ/kg and 0.05% of density. Outside 0…350 °C and 0…100 MPa the result is NAN. */
#ifndef METERCONF_HEAT_WATER_H
#define METERCONF_HEAT_WATER_H

#define WATER_USUAL_MPA 0.5 /* for a pipe whose pressure is not known */

/* kJ/kg, which is also MJ/t. */
double water_enthalpy(double celsius, double mpa);
/* t/m³ */
double water_density(double celsius, double mpa);

#endif
