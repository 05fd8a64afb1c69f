namespace Kalmar;

/// <summary>What is carried along a path beside its mean.</summary>
internal enum PathForm
{
    /// <summary>Nothing.</summary>
    Mean,

    /// <summary>The covariance: P′ = A·P + P·Aᵀ + W.</summary>
    Covariance,

    /// <summary>F′ = A·F, and the covariance Q that the noise alone has built up. A filter in factored form needs them apart.</summary>
    Flow,
}

/// <summary>Where the numbers of a path lie in one vector: the means, F by columns, the covariance's lower half by rows, and one for each switch.</summary>
internal sealed class PathLayout
{
    private const int Widest = 8;

    public PathLayout(PathForm form, int states, int rows, int switches)
    {
        (Form, States, Rows) = (form, states, rows);
        CovarianceStart = rows + (form == PathForm.Flow ? rows * states : 0);
        SwitchStart = CovarianceStart + (form == PathForm.Mean ? 0 : rows * (rows + 1) / 2);
        Length = SwitchStart + switches;
    }

    public PathForm Form { get; }

    public int States { get; }

    /// <summary>The states, then the windows' integrals.</summary>
    public int Rows { get; }

    public int CovarianceStart { get; }

    public int SwitchStart { get; }

    public int Length { get; }

    /// <summary>A length rounded up to whole vectors.</summary>
    public static int Padded(int length) => (length + Widest - 1) / Widest * Widest;

    public int Flow(int row, int column) => Rows + column * Rows + row;

    public int Covariance(int i, int j) => CovarianceStart + (i >= j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i);
}
