namespace Kalmar.Files;

/// <summary>Reads tables of parameters' draws, from any kind of file that a log can be.</summary>
public static class DrawsFile
{
    /// <summary>Reads a column for each of a model's fitted parameters. Other columns are ignored.</summary>
    /// <exception cref="BadInputException">The file lacks a parameter, or a draw has no value or breaks a bound. The message names the line.</exception>
    public static ParameterDraws Read(string path, Model model) => Read(path, model, []);

    /// <summary>Reads those columns, and any that hold these experiments' own values, such as <c>gain.north</c>.</summary>
    /// <inheritdoc cref="Read(string, Model)"/>
    public static ParameterDraws Read(string path, Model model, IEnumerable<Dataset> experiments)
    {
        ArgumentNullException.ThrowIfNull(model);
        string[] needed = ParameterDraws.Needed(model),
            names =

            [
                .. needed,
                .. from label in experiments.SelectMany(Experiments.Keys).Distinct()
                from parameter in model.Fitted
                where parameter.IsOwn
                select ParameterDraws.NameIn(parameter.Name, label),
            ];
        (double[]?[] columns, int[] lines, KalmarWarning[] warnings) = TableReader.ReadNumbers(path, names, needsAll: false);
        if (needed.Where((_, index) => columns[index] is null).ToArray() is { Length: > 0 } lacking)
            throw new BadInputException(
                $"the table has no column for {Words.List(lacking)}, which the model fits. Add draws of it, or hold it with --fix.",
                path,
                Math.Max(1, lines[0] - 1)
            );
        var draws = new ParameterDraws([.. names.Where((_, index) => columns[index] is not null)], [.. columns.OfType<double[]>()])
        {
            File = path,
            Lines = lines,
            Warnings = warnings,
        };
        draws.Check(model);
        return draws;
    }
}
