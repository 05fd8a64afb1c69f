namespace Kalmar.Files;

/// <summary>Tells the two passes through the hour that repeats when clocks go back, from the order of the rows.</summary>
internal static class RepeatedHour
{
    /// <summary>Moves the keys of the second pass later.</summary>
    /// <param name="keys">Each row's time, taken as the first pass.</param>
    /// <param name="laterBy">How much later its second pass is; zero outside the repeated hour.</param>
    /// <param name="onDoubt">Told of a row that could be either.</param>
    public static void Resolve(decimal[] keys, int[] laterBy, Action<int> onDoubt)
    {
        int count = laterBy.Length;
        bool isNewestFirst = Enumerable.Range(1, Math.Max(0, count - 1)).Sum(i => Math.Sign(keys[i] - keys[i - 1])) < 0;
        int At(int position) => isNewestFirst ? count - 1 - position : position;
        for (int start = 0, end; start < count; start = Math.Max(end, start + 1))
        {
            for (end = start; end < count && laterBy[At(end)] > 0 && Math.Abs(keys[At(end)] - keys[At(start)]) < laterBy[At(end)]; )
                end++;
            if (end == start)
                continue;
            int second = Enumerable
                .Range(start + 1, end - start - 1)
                .FirstOrDefault(position => keys[At(position)] < keys[At(position - 1)], end);
            if (second == end && SeparatePairs(start, end))
                continue;
            if (second == end && start == 0 && end < count)
                second = start;
            else if (second == end && end < count)
                onDoubt(At(start));
            for (int position = second; position < end; position++)
                keys[At(position)] += laterBy[At(position)];
        }

        // With no step back, the passes are listed in pairs if a stamp comes twice as often as one outside the hour does.
        bool SeparatePairs(int start, int end)
        {
            int usual =
                start > 0 ? Alike(start - 1, -1)
                : end < count ? Alike(end, 1)
                : 1;
            (bool hasPair, int? single) = (false, null);
            for (int first = start, alike; first < end; first += alike)
            {
                alike = Math.Min(Alike(first, 1), end - first);
                (hasPair, single) = alike == 2 * usual ? (true, single) : (hasPair, single ?? first);
                for (int position = first + usual; alike == 2 * usual && position < first + alike; position++)
                    keys[At(position)] += laterBy[At(position)];
            }

            if (hasPair && single is { } doubted)
                onDoubt(At(doubted));
            return hasPair;
        }

        int Alike(int position, int direction)
        {
            int alike = 1;
            while ((uint)(position + direction * alike) < (uint)count && keys[At(position + direction * alike)] == keys[At(position)])
                alike++;
            return alike;
        }
    }
}
