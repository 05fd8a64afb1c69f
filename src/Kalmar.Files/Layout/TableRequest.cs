namespace Kalmar.Files;

/// <summary>One input's or sensor's column, as the model asks for it.</summary>
internal sealed record Channel(string Name, string Column, bool IsSensor)
{
    /// <summary>The log need not have it, as a log that only gives a simulation its times and inputs has no readings.</summary>
    public bool IsOptional { get; init; }

    /// <summary>It is no input or sensor, but a simulated state's true values.</summary>
    public bool IsTruth { get; init; }

    public IReadOnlyList<FlagDefinition> Flags { get; init; } = [];

    /// <summary>A model's inputs, then its sensors, then if asked the true states that a simulated log has.</summary>
    public static Channel[] AllOf(Model model, bool allowsMissingSensors = false, bool readsTruth = false) =>
        [
            .. model.Definition.Inputs.Select(input => new Channel(input.Name, input.Column ?? input.Name, false)
            {
                Flags = input.ValidWhen,
            }),
            // A simulation cannot be worked back into the columns that a reading is computed from, so it writes one of its own.
            .. model.Definition.Sensors.Select(sensor => new Channel(
                sensor.Name,
                sensor.Column ?? (sensor.Value is null ? sensor.Name : $"{sensor.Name}_simulated"),
                true
            )
            {
                IsOptional = allowsMissingSensors || sensor.Value is not null,
                Flags = sensor.ValidWhen,
            }),
            .. (readsTruth ? model.States : [])
                .Select(Dataset.TruthOf)
                .Except([.. model.Inputs, .. model.Sensors])
                .Select(name => new Channel(name, name, false) { IsOptional = true, IsTruth = true }),
        ];
}

/// <summary>What is to be read from one file, and what the model says about it.</summary>
internal sealed record TableRequest(DataLayout Layout, Channel[] Channels)
{
    /// <summary>The equations' unit of time.</summary>
    public TimeUnit? TimeUnit { get; init; }

    /// <summary>The column whose labels split the rows into experiments.</summary>
    public string? GroupColumn { get; init; }

    /// <summary>A second such column, whose labels sort the experiments into batches that are fitted apart.</summary>
    public string? BatchColumn { get; init; }

    /// <summary>The file is one of several, and needs only some channel. Any but the first may lack the labels too.</summary>
    public bool IsPart { get; init; }

    public bool IsGroupOptional { get; init; }

    /// <summary>The table is no log, and its rows have no time.</summary>
    public bool IsTimeless { get; init; }

    /// <summary>Whether rows after the first may be looked at before it is used. A pipe's may not have been written yet.</summary>
    public bool ReadsAhead { get; init; } = true;

    /// <summary>The rows after this many are left unread.</summary>
    public int MostRows { get; init; } = int.MaxValue;

    /// <summary>Whether reading ends where the label in the group column changes.</summary>
    public bool EndsWithGroup { get; init; }

    public bool NeedsStamps => Layout.Step is null && !IsTimeless;

    /// <summary>The columns that the file must have.</summary>
    public string[] Required =>
        [
            .. Channels
                .Where(channel => !Layout.IsLong && !channel.IsOptional && !IsPart)
                .Select(channel => channel.Column)
                .Concat(Layout.TimeColumns)
                .Concat(
                    (
                        (string?[])
                            [
                                IsGroupOptional ? null : GroupColumn,
                                IsGroupOptional ? null : BatchColumn,
                                Layout.ChannelColumn,
                                Layout.ValueColumn,
                            ]
                    ).OfType<string>()
                )
                .Distinct(),
        ];

    /// <summary>The columns of which the file must have one, if there are any.</summary>
    public string[] Choices =>
        [.. Channels.Where(channel => IsPart && !Layout.IsLong && !channel.IsTruth).Select(channel => channel.Column).Distinct()];
}
