using Kalmar.Files;

namespace Kalmar.Plots;

/// <summary>A picture of one or more panels. It describes what to draw; nothing is drawn until it is saved.</summary>
/// <param name="Title">The line above it.</param>
/// <param name="Panels">The panels, row by row.</param>
public sealed record Figure(string Title, IReadOnlyList<Panel> Panels)
{
    /// <summary>How many panels stand side by side.</summary>
    public int Columns { get; init; } = 1;

    /// <summary>Writes a .png or .svg file, whole or not at all.</summary>
    /// <exception cref="BadInputException">The name ends otherwise, the file cannot be written, or the machine has no font.</exception>
    public void Save(string path)
    {
        byte[] bytes = Path.GetExtension(path)?.ToLowerInvariant() switch
        {
            ".png" => ToPng(),
            ".svg" => System.Text.Encoding.UTF8.GetBytes(ToSvg()),
            _ => throw new BadInputException("a picture's name must end in .png or .svg.", path),
        };
        OutputFile.Write(path, stream => stream.Write(bytes));
    }

    /// <summary>The picture as PNG.</summary>
    /// <exception cref="BadInputException">The machine has no font. The message names a package to install.</exception>
    public byte[] ToPng() => Typefaces.Guard(() => new Sheet(this).ToPng());

    /// <summary>The picture as SVG.</summary>
    /// <inheritdoc cref="ToPng" path="/exception"/>
    public string ToSvg() => Typefaces.Guard(() => new Sheet(this).ToSvg());
}

/// <summary>One pair of axes. Limits and ticks follow from the series, and the legend stands above, clear of the data.</summary>
/// <param name="XLabel">The horizontal axis's name and unit.</param>
/// <param name="YLabel">The vertical axis's name and unit.</param>
/// <param name="Series">What to draw, from back to front.</param>
public sealed record Panel(string XLabel, string YLabel, IReadOnlyList<Series> Series)
{
    /// <summary>Whether the horizontal axis is logarithmic.</summary>
    public bool LogX { get; init; }

    /// <summary>Whether the vertical axis is logarithmic.</summary>
    public bool LogY { get; init; }

    /// <summary>Whether a unit, or on logarithmic axes a decade, is as long on one axis as on the other, as on a map.</summary>
    public bool EqualScales { get; init; }

    /// <summary>If set, x counts days from this date, and the axis shows dates.</summary>
    public DateTime? FirstDate { get; init; }

    /// <summary>If set, x counts from 0 through these names.</summary>
    public IReadOnlyList<string>? Categories { get; init; }
}

/// <summary>How a series is drawn.</summary>
public enum SeriesStyle
{
    /// <summary>A line, broken at NaN.</summary>
    Line,

    /// <summary>A dashed line.</summary>
    Dashed,

    /// <summary>Dots, or bars from X to <see cref="Series.Ends"/> where those are long enough to see.</summary>
    Points,

    /// <summary>Crosses. One beyond the axis is drawn at its edge.</summary>
    Crosses,

    /// <summary>The area from Y up to <see cref="Series.Ends"/>.</summary>
    Band,

    /// <summary>Upright strokes from Y to <see cref="Series.Ends"/>, or from zero.</summary>
    Strokes,

    /// <summary>A line that may run in any direction and cross itself, broken at NaN.</summary>
    Path,

    /// <summary>Filled outlines, with NaN between one and the next.</summary>
    Polygons,
}

/// <summary>Colours that stay apart for colour-blind readers (Okabe and Ito, 2008).</summary>
public enum Ink
{
    /// <summary>For estimates.</summary>
    Blue,

    /// <summary>For readings.</summary>
    Orange,

    /// <summary>For a third series.</summary>
    Green,

    /// <summary>For what is wrong.</summary>
    Vermilion,

    /// <summary>For a fourth series.</summary>
    Purple,

    /// <summary>For the truth.</summary>
    Black,

    /// <summary>For guides.</summary>
    Grey,
}

/// <summary>Points to draw in one style. However many there are, no spike is lost.</summary>
/// <param name="Label">Its entry in the legend, or null for none.</param>
/// <param name="X">The horizontal values.</param>
/// <param name="Y">The vertical values; NaN for none.</param>
/// <param name="Style">How to draw it.</param>
/// <param name="Ink">Its colour.</param>
public sealed record Series(
    string? Label,
    IReadOnlyList<double> X,
    IReadOnlyList<double> Y,
    SeriesStyle Style = SeriesStyle.Line,
    Ink Ink = Ink.Blue
)
{
    /// <summary>The other end of each bar, band or stroke.</summary>
    public IReadOnlyList<double>? Ends { get; init; }

    /// <summary>Points before this index do not set the vertical limits, so that a wide start does not flatten the rest.</summary>
    public int ScalesFrom { get; init; }
}
