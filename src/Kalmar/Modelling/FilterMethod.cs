namespace Kalmar;

/// <summary>How a nonlinear model is filtered. For a linear one the first two are the same, and exact.</summary>
public enum FilterMethod
{
    /// <summary>By tangents at the estimate.</summary>
    Extended,

    /// <summary>By means and slopes over sigma points, which spread with the estimate's uncertainty.</summary>
    Unscented,

    /// <summary>By random draws that follow the true distribution. It only filters and validates a whole log.</summary>
    Particle,
}

/// <summary>A method, with what the particle method needs.</summary>
internal sealed record MethodChoice(FilterMethod Kind, int Particles = MethodChoice.UsualParticles, int Seed = 1)
{
    public const int UsualParticles = 10_000;
    public const int FewestParticles = 100;
    public const int MostParticles = 10_000_000;

    public static readonly MethodChoice Usual = new(FilterMethod.Extended);
}
