namespace Kalmar.Files;

/// <summary>The words of the model format: each table's keys, and how choices are spelt.</summary>
internal static class ModelKeys
{
    public static readonly string[] Top =
    [
        "format",
        "title",
        "time",
        "data",
        "files",
        "parameters",
        "tables",
        "inputs",
        "noises",
        "quantities",
        "states",
        "sensors",
        "experiments",
    ];
    public static readonly string[] Time = ["column", "unit", "stamps", "step", "format", "zone", "start"];
    public static readonly string[] Data = ["missing", "separator", "decimal", "encoding", "sheet", "channel", "value", "experiment"];
    public static readonly string[] File = ["time", "data", "columns"];
    public static readonly string[] FileTime = ["column", "stamps", "step", "format", "zone"];
    public static readonly string[] FileData = ["missing", "separator", "decimal", "encoding", "sheet", "channel", "value"];
    public static readonly string[] Parameter = ["start", "min", "max", "prior", "unit", "fixed", "value", "each"];
    public static readonly string[] Input = ["column", "hold", "delay", "stamp", "unit", "counter", "valid"];
    public static readonly string[] Noise =
    [
        "shape",
        "intensity",
        "sd",
        "time_constant",
        "period",
        "numerator",
        "denominator",
        "initial",
        "initial_sd",
        "unit",
    ];
    public static readonly string[] State = ["rate", "initial", "initial_sd", "guess", "min", "max", "unit"];
    public static readonly string[] Table = ["at", "values", "between", "file"];
    public static readonly string[] Quantity = ["value", "unit"];
    public static readonly string[] Sensor =
    [
        "reads",
        "column",
        "value",
        "sd",
        "average",
        "stamp",
        "wrap",
        "limits",
        "unit",
        "counter",
        "valid",
    ];

    public static readonly Dictionary<string, char> Separators = new()
    {
        ["comma"] = ',',
        ["semicolon"] = ';',
        ["tab"] = '\t',
        ["\\t"] = '\t',
        ["bar"] = '|',
        ["space"] = ' ',
    };

    public static string Word<TChoice>(TChoice choice)
        where TChoice : struct, Enum => choice is NoiseShape shape ? NoiseLowering.Keys(shape).Word : choice.ToString().ToLowerInvariant();
}
