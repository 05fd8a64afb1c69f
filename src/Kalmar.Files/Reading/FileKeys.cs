using System.IO.Enumeration;

namespace Kalmar.Files;

/// <summary>What a model says about one of its files: its own keys, with those of the first entry under <c>[files]</c> that matches.</summary>
internal sealed class FileKeys(Model model, string path)
{
    private readonly FileDefinition? entry = model.Definition.Files.FirstOrDefault(file => Matches(file.Name, path));

    /// <summary>The model's keys, overruled by the file's own.</summary>
    public DataLayout Layout => Over(model.Definition.Layout);

    /// <summary>The same without the model's keys that describe one make of file. A zone and the marks for no value hold for all.</summary>
    public DataLayout Detected => Over(new() { Zone = model.Definition.Layout.Zone, Missing = model.Definition.Layout.Missing });

    /// <summary>What to ask for these channels of a file that is joined to no other.</summary>
    public TableRequest RequestAlone(Channel[] channels) =>
        new(Layout, Place(channels, isJoined: false)) { TimeUnit = model.Definition.TimeUnit };

    /// <summary>The channels with the columns that they have in this file. One that another entry places is not looked for here.</summary>
    public Channel[] Place(Channel[] channels, bool isJoined) =>
        [
            .. channels
                .Where(channel =>
                    !isJoined || Names(channel) || !model.Definition.Files.Any(file => file.Columns.ContainsKey(channel.Name))
                )
                .Select(channel => Names(channel) ? channel with { Column = entry!.Columns[channel.Name] } : channel),
        ];

    public bool Names(Channel channel) => entry?.Columns.ContainsKey(channel.Name) == true;

    /// <summary>The time between the rows of a log with no time column, and its unit if that is known.</summary>
    public (double Step, TimeUnit? Unit) Step(Formula step)
    {
        TimeUnit? unit = model.Definition.TimeUnit ?? (TimeUnit.Split(step.Text) is null ? null : TimeUnit.Second);
        if (step == model.Definition.Layout.Step)
            return (model.Equations.RowStep!.Value, unit);
        bool isPlain = TimeUnit.TryNumber(step.Text, out _) || TimeUnit.Split(step.Text) is not null;
        return isPlain && TimeUnit.ParseDuration(step.Text, unit) is > 0 and < double.PositiveInfinity and var length
            ? (length, unit)
            : throw new BadInputException(
                "the step of one file must be a duration above zero, such as 0.5 or \"10min\".",
                model.Definition.File,
                step.Line
            );
    }

    private static bool Matches(string pattern, string path)
    {
        string[] wanted = pattern.Split('/', '\\'),
            folders = path.Split('/', '\\');
        return wanted.Length <= folders.Length
            && wanted.Zip(folders[^wanted.Length..]).All(pair => FileSystemName.MatchesSimpleExpression(pair.First, pair.Second));
    }

    private DataLayout Over(DataLayout general)
    {
        if (entry?.Layout is not { } own)
            return general;
        bool hasOwnTime = own.TimeColumns.Count > 0 || own.Step is not null;
        return new()
        {
            TimeColumns = hasOwnTime ? own.TimeColumns : general.TimeColumns,
            Step = hasOwnTime ? own.Step : general.Step,
            StampUnit = own.StampUnit ?? general.StampUnit,
            DateFormat = own.DateFormat ?? (own.StampUnit is null ? general.DateFormat : null),
            Zone = own.Zone ?? general.Zone,
            Start = general.Start,
            ExperimentColumn = general.ExperimentColumn,
            Missing = own.Missing.Count > 0 ? own.Missing : general.Missing,
            Separator = own.Separator ?? general.Separator,
            DecimalMark = own.DecimalMark ?? general.DecimalMark,
            Encoding = own.Encoding ?? general.Encoding,
            Sheet = own.Sheet ?? general.Sheet,
            ChannelColumn = own.ChannelColumn ?? general.ChannelColumn,
            ValueColumn = own.ValueColumn ?? general.ValueColumn,
        };
    }
}
