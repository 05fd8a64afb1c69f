using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace Kalmar;

/// <summary>What is believed of a parameter before the readings, as a density in the parameter as written.</summary>
internal abstract record Prior
{
    /// <summary>The least value that it allows.</summary>
    public virtual double Min => double.NegativeInfinity;

    public virtual double Max => double.PositiveInfinity;

    /// <summary>Whether the density falls to nothing as the parameter nears zero, faster than a spike of the likelihood can rise.</summary>
    public virtual bool ShunsZero => false;

    /// <summary>The log density, its derivative, and a curvature that is never negative, for a search to steer by.</summary>
    public abstract (double LogDensity, double Slope, double Information) At(double value);

    /// <summary>The probability of a value below this one, which lies from <see cref="Min"/> to <see cref="Max"/>.</summary>
    public abstract double Below(double value);

    /// <summary>The factor distance^power of a density, which is 1 even at no distance if the power is zero.</summary>
    protected static (double LogDensity, double Slope, double Information) Power(double distance, double power) =>
        power == 0 ? default : (power * Math.Log(distance), power / distance, Math.Abs(power) / (distance * distance));
}

internal sealed record NormalPrior(double Mean, double Sd) : Prior
{
    public override (double LogDensity, double Slope, double Information) At(double value) =>
        (Normal.PDFLn(Mean, Sd, value), (Mean - value) / (Sd * Sd), 1 / (Sd * Sd));

    public override double Below(double value) => Normal.CDF(Mean, Sd, value);
}

internal sealed record LogNormalPrior(double Mu, double Sigma) : Prior
{
    public override double Min => 0;

    public override bool ShunsZero => true;

    public override (double LogDensity, double Slope, double Information) At(double value)
    {
        double logarithm = Math.Log(value);
        return (
            Normal.PDFLn(Mu, Sigma, logarithm) - logarithm,
            ((Mu - logarithm) / (Sigma * Sigma) - 1) / value,
            1 / (Sigma * value * Sigma * value)
        );
    }

    public override double Below(double value) => Normal.CDF(Mu, Sigma, Math.Log(value));
}

internal sealed record UniformPrior(double Low, double High) : Prior
{
    public override double Min => Low;

    public override double Max => High;

    public override (double LogDensity, double Slope, double Information) At(double value) => (-Math.Log(High - Low), 0, 0);

    public override double Below(double value) => (value - Low) / (High - Low);
}

/// <summary>With a shape of 1 this is the exponential distribution.</summary>
internal sealed record GammaPrior(double Shape, double Rate) : Prior
{
    private readonly double logScale = Shape * Math.Log(Rate) - SpecialFunctions.GammaLn(Shape);

    public override double Min => 0;

    public override bool ShunsZero => Shape > 2;

    public override (double LogDensity, double Slope, double Information) At(double value)
    {
        (double logDensity, double slope, double information) = Power(value, Shape - 1);
        return (logScale + logDensity - Rate * value, slope - Rate, information);
    }

    public override double Below(double value) => double.IsInfinity(value) ? 1 : Gamma.CDF(Shape, Rate, value);
}

internal sealed record BetaPrior(double A, double B) : Prior
{
    private readonly double logScale = -SpecialFunctions.BetaLn(A, B);

    public override double Min => 0;

    public override double Max => 1;

    public override bool ShunsZero => A > 2;

    public override (double LogDensity, double Slope, double Information) At(double value)
    {
        (double LogDensity, double Slope, double Information) low = Power(value, A - 1),
            high = Power(1 - value, B - 1);
        return (logScale + low.LogDensity + high.LogDensity, low.Slope - high.Slope, low.Information + high.Information);
    }

    public override double Below(double value) => Beta.CDF(A, B, value);
}

internal sealed record StudentPrior(double Freedom, double Centre, double Scale) : Prior
{
    private readonly double logScale = StudentT.PDFLn(Centre, Scale, Freedom, Centre);

    public override (double LogDensity, double Slope, double Information) At(double value)
    {
        double score = (value - Centre) / Scale,
            weight = (Freedom + 1) / (Freedom + score * score);
        return (
            logScale - (Freedom + 1) / 2 * SpecialFunctions.Log1p(score * score / Freedom),
            -weight * score / Scale,
            weight / (Scale * Scale)
        );
    }

    public override double Below(double value) => StudentT.CDF(Centre, Scale, Freedom, value);
}
