// What the walls and their edges leave of a signal, and whether that is heard.
#pragma once

namespace firstpath {

/// Gains are amplitudes, over that of a direct path of the same length.
struct Radio {
  /// A direct path of length `reach` is `margin_db` above the threshold.
  Radio(double frequency, double margin_db, double reach);

  double wavelength;
  double permittivity = 5.3;  ///< of concrete
  double threshold;           ///< the gain over the length that is heard half of the time

  /// Fresnel's coefficient, for a vertical field on a vertical wall, by the cosine of incidence.
  double reflection(double cosine) const;
  /// Of a knife edge that bends a path by this angle, between legs of these lengths.
  double diffraction(double bend, double before, double after) const;

  /// From a path's amplitude, its gain over its length, as a multiple of the threshold.
  static double chance_heard(double strength) {
    const double odds = strength * strength * strength;
    return odds / (1 + odds);
  }
  /// How long a path of this gain is worth following, up to `limit`.
  double range(double gain, double limit) const;
  /// How far it is, from an edge that bends it after the length `before`.
  double range(double gain, double limit, double before, double bend) const;
};

}  // namespace firstpath
