using System.Globalization;

namespace Kalmar.Files;

/// <summary>Lays a simulation out as its model says that logs are laid out, so that the same model reads it back unchanged.</summary>
internal static class SimulatedLog
{
    // Times that a model wants as dates, and that no log gave, count from here.
    private static readonly DateTime FirstDate = new(2000, 1, 1);

    private static readonly string[] TimeTitlesToTry =
    [
        "t",
        "time",
        "timestamp",
        "elapsed",
        "elapsed time",
        "time utc",
        "local time",
        "epoch",
    ];

    /// <summary>The title of the column of experiments' labels.</summary>
    public static string LabelTitle(Model model) => Title(model.Definition.Layout.ExperimentColumn, "experiment");

    public static Table Build(Simulation simulation, bool isLabelled)
    {
        (Model model, Dataset data) = (simulation.Model, simulation.Data);
        DataLayout layout = model.Definition.Layout;
        var rows = RowTable.Bind(model, data);
        (Channel Channel, double[] Values)[] channels =
        [
            .. Channel.AllOf(model).Select((channel, index) => (channel, Logged(model, rows, index))),
        ];
        if (
            channels
                .GroupBy(pair => pair.Channel.Column)
                .FirstOrDefault(group => group.Count() > 1 && group.Any(pair => pair.Channel.IsSensor)) is
            { } shared
        )
            throw new BadInputException(
                $"{Words.List(shared.Select(pair => pair.Channel.Name))} share the column {Words.Quote(shared.Key)}, so one log cannot hold a simulation of them.",
                model.Equations.File
            );
        channels = [.. channels.DistinctBy(pair => pair.Channel.Column)];

        int each = layout.IsLong ? channels.Length : 1;
        List<(string Place, TableColumn Column)> columns =
        [
            .. TimeColumns(model, data, [.. channels.Select(pair => pair.Channel.Column), .. model.States.Select(Dataset.TruthOf)])
                .Select(time =>
                    (
                        time.Place,
                        time.Column with
                        {
                            Text = row => time.Column.Text!(row / each),
                            Timestamp = row => time.Column.Timestamp?.Invoke(row / each),
                        }
                    )
                ),
        ];
        // The labels may be an input too, and then its column holds them.
        if (
            isLabelled
            && (
                layout.IsLong
                || !channels.Any(pair => pair.Channel.Column == LabelTitle(model) || pair.Channel.Column == layout.ExperimentColumn)
            )
        )
            columns.Insert(0, (layout.ExperimentColumn ?? "", new(LabelTitle(model), null, _ => data.Label ?? "1")));
        if (layout.IsLong)
        {
            columns.Add(
                (layout.ChannelColumn ?? "", new(Title(layout.ChannelColumn, "channel"), null, row => channels[row % each].Channel.Column))
            );
            columns.Add(
                (layout.ValueColumn ?? "", new(Title(layout.ValueColumn, "value"), row => channels[row % each].Values[row / each], null))
            );
        }
        else
        {
            columns.AddRange(
                channels
                    .Where(pair => !columns.Exists(time => time.Column.Name == pair.Channel.Column))
                    .Select(pair =>
                        (pair.Channel.Column, new TableColumn(Title(pair.Channel.Column, pair.Channel.Name), row => pair.Values[row], null))
                    )
                    .ToArray()
            );
        }

        columns.AddRange(
            FlagColumns([.. channels.Select(pair => pair.Channel)], each, model)
                .Where(flag => !columns.Exists(other => other.Place == flag.Place))
                .ToArray()
        );
        columns.AddRange(
            model
                .States.Where(state => !columns.Exists(other => other.Column.Name == Dataset.TruthOf(state)))
                .Select(state => ("", new TableColumn(Dataset.TruthOf(state), row => simulation.States[state][row / each], null)))
                .ToArray()
        );
        columns.AddRange(
            simulation
                .OwnParameters.Where(name => !columns.Exists(other => other.Column.Name == Dataset.TruthOf(name)))
                .Select(name => ("", new TableColumn(Dataset.TruthOf(name), _ => model.Parameters[name].Value, null)))
                .ToArray()
        );
        return Table.Of(
            checked(data.Rows * each),
            Arrange(columns),
            new(layout.Separator, layout.DecimalMark ?? '.', MarksEncoding: layout.Encoding is not null)
        );
    }

    /// <summary>A channel's cells as a log holds them, which for a counter is the running total of its rates.</summary>
    private static double[] Logged(Model model, RowTable rows, int channel)
    {
        (ModelDefinition definition, double[] values) = (model.Definition, rows.Columns[2 + channel]);
        (string name, bool isCounter) =
            channel < model.Inputs.Count
                ? (model.Inputs[channel], definition.Inputs[channel].IsCounter)
                : (model.Sensors[channel - model.Inputs.Count], definition.Sensors[channel - model.Inputs.Count].IsCounter);
        return isCounter ? rows.Data!.Find(name) ?? rows.Data.Find(Channel.AllOf(model)[channel].Column)! : values;
    }

    /// <summary>Each column of flags, filled with one under which every channel that names it counts.</summary>
    private static IEnumerable<(string Place, TableColumn Column)> FlagColumns(Channel[] channels, int each, Model model) =>
        from flags in channels
            .SelectMany((channel, index) => channel.Flags.Select(flag => (Channel: index, Flag: flag)))
            .GroupBy(pair => pair.Flag.Column)
        let cells = Enumerable
            .Range(0, each)
            .Select(row =>
                flags
                    .Where(pair => each == 1 || pair.Channel == row)
                    .Select(pair => pair.Flag.Values.AsEnumerable())
                    .DefaultIfEmpty([""])
                    .Aggregate((first, second) => first.Intersect(second))
                    .FirstOrDefault()
                ?? throw new BadInputException(
                    $"no flag in {Words.Quote(flags.Key)} suits all that name it, so one log cannot hold a simulation of them.",
                    model.Equations.File
                )
            )
            .ToArray()
        select (flags.Key, new TableColumn(Title(flags.Key, $"flag_{flags.Key[1..]}"), null, row => cells[row % each]));

    private static string Title(string? column, string name) => column is null || ColumnNames.Number(column) is not null ? name : column;

    /// <summary>Puts the columns that the model gives by number in their places, and the others in order around them.</summary>
    private static IEnumerable<TableColumn> Arrange(List<(string Place, TableColumn Column)> columns)
    {
        Dictionary<int, TableColumn> numbered = columns
            .Where(column => ColumnNames.Number(column.Place) is not null)
            .DistinctBy(column => column.Place)
            .ToDictionary(column => ColumnNames.Number(column.Place)!.Value, column => column.Column);
        Queue<TableColumn> others = new(columns.Where(column => ColumnNames.Number(column.Place) is null).Select(column => column.Column));
        for (int place = 0; numbered.Count + others.Count > 0; place++)
            yield return numbered.Remove(place, out TableColumn? column) || others.TryDequeue(out column)
                ? column
                : new($"unused_{place + 1}", _ => double.NaN, null);
    }

    private static IEnumerable<(string Place, TableColumn Column)> TimeColumns(Model model, Dataset data, string[] others)
    {
        DataLayout layout = model.Definition.Layout;
        TimeUnit? unit = model.Definition.TimeUnit;
        bool isDated = layout.DateFormat is not null || layout.TimeColumns.Count > 1;
        string Generated(int row) =>
            !isDated
                ? Number(
                    unit is null || layout.StampUnit is null ? data.TimeArray[row] : unit.Convert(data.TimeArray[row], layout.StampUnit)
                )
                : Date((unit ?? TimeUnit.Second).Convert(data.TimeArray[row], TimeUnit.Second), layout);
        string Number(double time) =>
            (
                Words.Number(time, 15) is var tidy && Instant.Coincide(double.Parse(tidy, CultureInfo.InvariantCulture), time)
                    ? tidy
                    : Words.Exact(time)
            ).Replace('.', layout.DecimalMark ?? '.');
        Func<int, string> stamp = data.Stamps == TimeStamps.Plain ? Generated : data.TimeText;
        if (layout.TimeColumns.Count > 2)
        {
            // The last column takes what is left of the stamp, so that joining them gives it back whole.
            string[] Parts(int row) => stamp(row).Split(layout.DateFormat is null ? ['-', ' ', ':'] : [' '], layout.TimeColumns.Count);
            return layout.TimeColumns.Select(
                (column, part) =>
                    (column, new TableColumn(Title(column, $"time_{part + 1}"), null, row => Parts(row).ElementAtOrDefault(part) ?? ""))
            );
        }

        if (layout.TimeColumns is [var date, var clock])
        {
            int Split(string text) =>
                text.LastIndexOf(' ', Math.Max(0, text.IndexOf(':', StringComparison.Ordinal))) is >= 0 and var space
                    ? space
                    : text.IndexOf(' ', StringComparison.Ordinal);
            return
            [
                (date, new(Title(date, "date"), null, row => stamp(row)[..Math.Max(0, Split(stamp(row)))])),
                (clock, new(Title(clock, "time"), null, row => stamp(row)[(Split(stamp(row)) + 1)..])),
            ];
        }

        // A title from a file may carry the unit of its stamps. One that no reader would take for the time is replaced.
        string? given = layout.TimeColumns is [var only] ? only : null;
        bool isRead = data.Stamps != TimeStamps.Plain;
        string own = data.Stamps.Title,
            note = isRead && TimeTitles.UnitIn(own) is { } named ? $" ({named})"
            : !isRead && model.Equations.AssumedSeconds is not null ? " (s)"
            : "";

        // An input may be the log's own time column. Any other column must not be mistaken for it, nor it for that one.
        bool IsFree(string title) => others.All(other => ColumnNames.Matches(other, [title], false).Length == 0);
        string title =
            isRead
            && (
                given is not null
                || (
                    TimeTitles.IsTimeLike(own) && (IsFree(own) || model.Definition.Inputs.Any(input => (input.Column ?? input.Name) == own))
                )
            )
                ? own
                : Title(given, TimeTitlesToTry.Select(word => word + note).FirstOrDefault(IsFree, $"time stamp{note}"));
        return
        [
            (
                given ?? "",
                new(title, null, stamp)
                {
                    Timestamp = data.Stamps is FileStamps stamps ? row => stamps.Timestamp(data.TimeArray[row]) : null,
                }
            ),
        ];
    }

    private static string Date(double seconds, DataLayout layout)
    {
        decimal universal = FirstDate.Ticks / TimeSpan.TicksPerSecond + (decimal)Math.Clamp(seconds, 0, 2e11);
        int offset = layout.Zone is null ? 0 : new TimeZones(layout.Zone).OffsetAt(universal);
        var date = new DateTimeOffset(DateStyle.ToDate(universal + offset), TimeSpan.FromMinutes(offset / 60));
        string text = date.ToString(layout.DateFormat ?? "yyyy-MM-dd HH:mm:ss.FFFFFF", CultureInfo.InvariantCulture);
        return
            DatePattern.TryParse(text, layout.DateFormat, out DateText back)
            && (back.Local(default) - universal - offset) % DateText.SecondsInDay is > -1e-3m and < 1e-3m
            ? text
            : throw new BadInputException(
                $"the model's date format cannot hold the simulated time {Words.Number(seconds)} s. Use a coarser step with no jitter, or a finer format."
            );
    }
}
