namespace Kalmar;

/// <summary>A table of plausible values of parameters, with a row for each draw. Immutable.</summary>
public sealed class ParameterDraws
{
    private readonly string[] names;
    private readonly double[][] columns;

    internal ParameterDraws(string[] names, double[][] columns) => (this.names, this.columns) = (names, columns);

    /// <summary>The parameters' names.</summary>
    public IReadOnlyList<string> Names => names.AsReadOnly();

    /// <summary>The number of draws.</summary>
    public int Count => columns[0].Length;

    /// <summary>The file that they were read from, if any.</summary>
    internal string? File { get; init; }

    internal int[]? Lines { get; init; }

    /// <summary>What reading that file skipped or mended.</summary>
    internal KalmarWarning[] Warnings { get; init; } = [];

    /// <summary>One parameter's value in each draw.</summary>
    /// <exception cref="BadInputException">There is no such parameter.</exception>
    public IReadOnlyList<double> this[string name] => columns[Words.IndexOf(name, names, "parameter")].AsReadOnly();

    /// <summary>Draws from columns of equal length, which are copied.</summary>
    /// <exception cref="BadInputException">There is no draw, the lengths differ, or a name repeats.</exception>
    public static ParameterDraws From(params IEnumerable<(string Name, IReadOnlyList<double> Values)> columns)
    {
        ArgumentNullException.ThrowIfNull(columns);
        (string Name, double[] Values)[] all = [.. columns.Select(column => (column.Name, column.Values.ToArray()))];
        if (all.Length == 0 || all[0].Values.Length == 0 || all.Any(column => column.Values.Length != all[0].Values.Length))
            throw new BadInputException("draws need at least one column, and the same number of values, one or more, in each.");
        if (all.DistinctBy(column => column.Name).Count() < all.Length)
            throw new BadInputException("two columns of the draws have the same name.");
        return new([.. all.Select(column => column.Name)], [.. all.Select(column => column.Values)]);
    }

    /// <summary>The names of the parameters that draws for this model must give.</summary>
    internal static string[] Needed(Model model) =>
        model.Fitted.Length > 0
            ? [.. model.Fitted.Where(parameter => !parameter.IsOwn).Select(parameter => parameter.Name)]
            : throw new BadInputException(
                "the model has no fitted parameter to draw. Give one a start, as in R = { start = 5 }.",
                model.Equations.File
            );

    /// <summary>The name of the column that holds one experiment's own values of a parameter.</summary>
    internal static string NameIn(string parameter, string label) => $"{parameter}.{label}";

    /// <summary>The draws as one experiment has them. Where they lack its own values, the medians under each draw or the starts stand in.</summary>
    internal ParameterDraws InExperiment(Model model, Dataset data)
    {
        if (!model.HasOwn)
            return this;
        if (Needed(model).Except(names).ToArray() is { Length: > 0 } lacking)
            throw new BadInputException($"the draws lack {Words.List(lacking)}, which the model fits.", File);
        var symbols = new ExperimentSymbols(model, data);
        double[]?[] given =
        [
            .. model.Fitted.Select(parameter =>
                (parameter.IsOwn ? Experiments.Keys(data).Select(label => NameIn(parameter.Name, label)) : [parameter.Name])
                    .Select(name => columns.ElementAtOrDefault(Array.IndexOf(names, name)))
                    .FirstOrDefault(column => column is not null)
            ),
        ];
        Real[][] rows =
        [
            .. Enumerable
                .Range(0, Count)
                .Select(draw =>
                    symbols.Known(
                        [.. model.Fitted.Select(parameter => parameter.Value)],
                        [.. given.Select((column, index) => column?[draw] ?? symbols.Saved?[index] ?? double.NaN)]
                    )
                ),
        ];
        int[] fitted = [.. Matrices.Range(model.Parameters.Count).Where(symbol => model.Parameters[symbol].Kind == ParameterKind.Fitted)];
        return new(
            [.. model.Fitted.Select(parameter => parameter.Name)],
            [.. fitted.Select(symbol => Array.ConvertAll(rows, row => row[symbol].Value))]
        )
        {
            File = File,
            Lines = Lines,
            Warnings = Warnings,
        };
    }

    /// <summary>Refuses draws that lack one of a model's fitted parameters, or break its bounds.</summary>
    internal void Check(Model model)
    {
        if (Needed(model).Except(names).ToArray() is { Length: > 0 } lacking)
            throw new BadInputException($"the draws lack {Words.List(lacking)}, which the model fits.", File);
        CompiledParameter[] shared = Array.FindAll(model.Fitted, parameter => !parameter.IsOwn);
        double[][] own = [.. shared.Select(parameter => columns[Array.IndexOf(names, parameter.Name)])];
        for (int draw = 0; draw < Count; draw++)
        {
            foreach ((int index, CompiledParameter parameter) in shared.Index())
            {
                double value = own[index][draw];
                string? fault =
                    !double.IsFinite(value) ? "has no value"
                    : value < parameter.Min ? $"is {Words.Number(value)}, below its min {Words.Number(parameter.Min)}"
                    : value > parameter.Max ? $"is {Words.Number(value)}, above its max {Words.Number(parameter.Max)}"
                    : null;
                if (fault is not null)
                    throw Blame(draw, new BadInputException($"{parameter.Name} {fault}."));
            }
        }
    }

    /// <summary>The model with one draw's values.</summary>
    internal Model Apply(Model model, int draw) =>
        model.WithParameters(model.Fitted.Select(parameter => KeyValuePair.Create(parameter.Name, this[parameter.Name][draw])));

    /// <summary>An error again, with the draw that caused it.</summary>
    internal KalmarException Blame(int draw, KalmarException error)
    {
        (string reason, int line) = ($"in draw {draw + 1}, {error.Message}", Lines?[draw] ?? 0);
        return error is NoAnswerException ? new NoAnswerException(reason, File, line) : new BadInputException(reason, File, line);
    }
}
