using System.Buffers.Binary;
using System.Text;

namespace Kalmar.Files;

/// <summary>
/// Parquet has no type for a duration, so pandas, Polars and Arrow store plain integers and note their unit in a schema of their own.
/// That is a FlatBuffer, laid out by Arrow's Message.fbs and Schema.fbs, and only these few of its fields are needed.
/// </summary>
internal static class ArrowDurations
{
    private const int PrefixLength = 8;
    private const int MessageHeader = 2;
    private const int SchemaFields = 1;
    private const int FieldName = 0;
    private const int FieldKind = 2;
    private const int FieldType = 3;
    private const int DurationKind = 18;
    private const int DurationUnit = 0;
    private const int DefaultUnit = 1;

    private static readonly decimal[] SecondsInUnit = [1, 1e-3m, 1e-6m, 1e-9m];

    /// <summary>By column, the seconds in one of its units.</summary>
    /// <param name="encoded">The file's <c>ARROW:schema</c>, if it has one.</param>
    public static Dictionary<string, decimal> In(string? encoded)
    {
        Dictionary<string, decimal> durations = [];
        if (encoded is null || Convert.FromBase64String(encoded) is not [0xFF, 0xFF, 0xFF, 0xFF, ..] bytes)
            return durations;
        int Integer(int at) => BinaryPrimitives.ReadInt32LittleEndian(bytes.AsSpan(at));
        int Short(int at) => BinaryPrimitives.ReadUInt16LittleEndian(bytes.AsSpan(at));
        int Follow(int? at) => at!.Value + Integer(at.Value);

        // A table begins with the distance back to a list of where its fields are, after two lengths. One left out has its default.
        int? Field(int table, int number) =>
            (List: table - Integer(table), Entry: sizeof(short) * (2 + number)) is var (list, entry)
            && entry < Short(list)
            && Short(list + entry) is > 0 and var offset
                ? table + offset
                : null;

        int fields = Follow(Field(Follow(Field(Follow(PrefixLength), MessageHeader)), SchemaFields));
        for (int index = 1; index <= Integer(fields); index++)
        {
            int field = Follow(fields + sizeof(int) * index);
            if (Field(field, FieldKind) is not { } kind || bytes[kind] != DurationKind)
                continue;
            int name = Follow(Field(field, FieldName)),
                unit = Field(Follow(Field(field, FieldType)), DurationUnit) is { } place ? Short(place) : DefaultUnit;
            durations[Encoding.UTF8.GetString(bytes, name + sizeof(int), Integer(name))] = SecondsInUnit[unit];
        }

        return durations;
    }
}
