namespace Kalmar.Tests;

/// <summary>Models that the tests of several methods share.</summary>
internal static class Models
{
    public const string TwoWells =
        "[noises] | w = { intensity = 0.6 } | [states] | x = { rate = '2*(x - x^3) + w', initial = 0.3, initial_sd = 0.5 } | [sensors] | y = { reads = 'x^2 + 0.3*x', sd = 0.3 }";

    public static Model Pendulum(double noise = 0.02, double sd = 0.02, string more = "") =>
        Inline(
            FormattableString.Invariant(
                $"[parameters] | pull = {{ start = 9, min = 0 }} | s = {{ start = {sd}, min = 0 }} | [noises] | w = {{ intensity = {noise} }} | [states] | angle = {{ rate = 'spin', initial = 1, initial_sd = 0.05 }} | spin = {{ rate = '-pull*sin(angle) - 0.2*spin + w', initial = 0, initial_sd = 0.1 }} | [sensors] | side = {{ reads = 'sin(angle)', sd = 's'{more} }}"
            )
        );

    /// <summary>A log of the sensor y at whole times.</summary>
    public static Dataset Log(params double[] readings) => Dataset.From([.. readings.Select((_, row) => (double)row)], ("y", readings));

    public static IEnumerable<string> Codes(this IEnumerable<KalmarWarning> warnings) => warnings.Select(warning => warning.Code);
}
