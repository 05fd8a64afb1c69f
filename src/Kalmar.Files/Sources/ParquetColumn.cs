using System.Globalization;
using Parquet;
using Parquet.Meta;
using Parquet.Schema;
using Stored = Parquet.Meta.Type;

namespace Kalmar.Files;

/// <summary>
/// One column of a Parquet file, spelt as text. Times and small decimals are read as the integers that they are stored as, since the
/// library cannot decode them under every encoding, and would drop the nanoseconds and the flag that says UTC.
/// </summary>
internal sealed class ParquetColumn(Field field, Func<long, string>? spell)
{
    public string Name => @field.Name;

    public static ParquetColumn[] AllOf(ParquetReader reader)
    {
        Dictionary<SchemaElement, Func<long, string>> spellings = new(ReferenceEqualityComparer.Instance);
        Dictionary<string, decimal> durations = ArrowDurations.In(
            reader.Metadata!.KeyValueMetadata?.Find(pair => pair.Key == "ARROW:schema")?.Value
        );
        foreach (SchemaElement element in reader.Metadata.Schema)
        {
            if (element.Type is Stored.INT32 or Stored.INT64 && Spelling(element) is { } spelling)
                (spellings[element], element.LogicalType, element.ConvertedType) = (spelling, null, null);
            else if (element.Type is Stored.INT64 && durations.TryGetValue(element.Name, out decimal seconds))
                spellings[element] = value => DateStyle.Elapsed(value * seconds);
        }

        // Lists and the like come last, so that columns keep the numbers that they have without them.
        return
        [
            .. reader
                .Schema.Fields.OrderBy(column => column is not DataField { IsArray: false })
                .Select(column => new ParquetColumn(
                    column,
                    column.SchemaElement is { } element ? spellings.GetValueOrDefault(element) : null
                )),
        ];
    }

    /// <summary>The cells of one group of rows.</summary>
    public Func<int, string> Decode(ParquetRowGroupReader group, int rows)
    {
        if (field is not DataField { IsArray: false } data)
            throw new NotSupportedException("each cell is a list or a record");
        if (data.ClrType == typeof(string) || data.ClrType == typeof(ReadOnlyMemory<char>))
        {
            var text = new string?[rows];
            group.ReadAsync(data, text.AsMemory()).AsTask().GetAwaiter().GetResult();
            return row => text[row] ?? "";
        }

        return As<double>(Words.Exact)
            ?? As<long>(spell ?? Plain)
            ?? As<int>(spell is null ? Plain : value => spell(value))
            ?? As<float>(Plain)
            ?? As<Half>(Plain)
            ?? As<short>(Plain)
            ?? As<sbyte>(Plain)
            ?? As<ulong>(Plain)
            ?? As<uint>(Plain)
            ?? As<ushort>(Plain)
            ?? As<byte>(Plain)
            ?? As<decimal>(Plain)
            ?? As<Guid>(Plain)
            ?? As<bool>(Plain)
            ?? As<DateTime>(date => date.ToString("yyyy-MM-dd HH:mm:ss.FFFFFFF", CultureInfo.InvariantCulture))
            ?? As<Parquet.File.Values.Primitives.Interval>(span =>
                span.Months == 0
                    ? DateStyle.Elapsed((decimal)span.Days * DateText.SecondsInDay + span.Millis / 1000m)
                    : Words.Count(span.Months, "month")
            )
            ?? throw new NotSupportedException("it holds neither numbers, times nor text");

        Func<int, string>? As<TValue>(Func<TValue, string> text)
            where TValue : struct
        {
            if (data.ClrType != typeof(TValue))
                return null;
            if (data.IsNullable)
            {
                var optional = new TValue?[rows];
                group.ReadAsync(data, optional.AsMemory()).AsTask().GetAwaiter().GetResult();
                return row => optional[row] is { } value ? text(value) : "";
            }

            var values = new TValue[rows];
            group.ReadAsync(data, values.AsMemory()).AsTask().GetAwaiter().GetResult();
            return row => text(values[row]);
        }
    }

    private static string Plain<TValue>(TValue value) => Convert.ToString(value, CultureInfo.InvariantCulture) ?? "";

    /// <summary>How to spell the integers of a column that stand for something else, or null. Old files have only the converted type.</summary>
    private static Func<long, string>? Spelling(SchemaElement element) =>
        (element.LogicalType, element.ConvertedType) switch
        {
            ({ TIMESTAMP: { } stamp }, _) => value => Stamp(value * SecondsIn(stamp.Unit), stamp.IsAdjustedToUTC),
            ({ TIME: { } time }, _) => value => DateStyle.Elapsed(value * SecondsIn(time.Unit)),
            ({ DATE: not null }, _) or (_, ConvertedType.DATE) => value =>
                Stamp(value * (decimal)DateText.SecondsInDay, false).Split(' ')[0],
            (_, ConvertedType.TIMESTAMP_MILLIS) => value => Stamp(value * 1e-3m, true),
            (_, ConvertedType.TIMESTAMP_MICROS) => value => Stamp(value * 1e-6m, true),
            (_, ConvertedType.TIME_MILLIS) => value => DateStyle.Elapsed(value * 1e-3m),
            (_, ConvertedType.TIME_MICROS) => value => DateStyle.Elapsed(value * 1e-6m),
            ({ DECIMAL: not null }, _)
            or (_, ConvertedType.DECIMAL)
                when new decimal(1, 0, 0, false, checked((byte)(element.LogicalType?.DECIMAL?.Scale ?? element.Scale ?? 0))) is var unit =>
                value => Plain(value * unit),
            _ => null,
        };

    private static decimal SecondsIn(Parquet.Meta.TimeUnit unit) =>
        unit.MILLIS is not null ? 1e-3m
        : unit.MICROS is not null ? 1e-6m
        : 1e-9m;

    private static string Stamp(decimal sinceEpoch, bool isUniversal)
    {
        decimal whole = Math.Floor(sinceEpoch);
        if (whole is < -6e10m or > 2.5e11m)
            return $"{Plain(sinceEpoch)}_s_from_1970";
        DateTime date = DateTime.UnixEpoch.AddTicks((long)whole * TimeSpan.TicksPerSecond);
        return string.Create(
            CultureInfo.InvariantCulture,
            $"{date:yyyy-MM-dd HH:mm:ss}{(whole == sinceEpoch ? "" : (sinceEpoch - whole).ToString(".#########", CultureInfo.InvariantCulture))}{(isUniversal ? "Z" : "")}"
        );
    }
}
