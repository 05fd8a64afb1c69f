using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// Standard normal draws by the ziggurat method (Marsaglia and Tsang, 2000): the density is covered by layers of equal area, and nearly
/// every draw takes one uniform number and no function.
/// </summary>
internal static class Ziggurat
{
    // The number of layers, where the lowest one's tail begins, and the area of each.
    private const int Layers = 256;
    private const double Tail = 3.6541528853610088;
    private const double Area = 0.00492867323399;

    private static readonly double[] Widths = LayerWidths();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Fill(RandomSource random, Span<double> draws)
    {
        double[] widths = Widths;
        for (int i = 0; i < draws.Length; )
        {
            double scaled = random.Uniform() * Layers;
            int layer = (int)scaled;
            double draw = (2 * (scaled - layer) - 1) * widths[layer];
            if (Math.Abs(draw) < widths[layer + 1] || IsTakenAtEdge(random, layer, ref draw))
                draws[i++] = draw;
        }
    }

    private static bool IsTakenAtEdge(RandomSource random, int layer, ref double draw)
    {
        if (layer > 0)
            return double.Lerp(Height(Widths[layer]), Height(Widths[layer + 1]), random.Uniform()) < Height(draw);

        double beyond;
        do beyond = -Math.Log(random.Uniform()) / Tail;
        while (beyond * beyond > -2 * Math.Log(random.Uniform()));
        draw = Math.CopySign(Tail + beyond, draw);
        return true;
    }

    private static double Height(double x) => Math.Exp(-0.5 * x * x);

    private static double[] LayerWidths()
    {
        var widths = new double[Layers + 1];
        (widths[0], widths[1]) = (Area / Height(Tail), Tail);
        for (int layer = 2; layer < Layers; layer++)
            widths[layer] = Math.Sqrt(-2 * Math.Log(Area / widths[layer - 1] + Height(widths[layer - 1])));
        return widths;
    }
}
