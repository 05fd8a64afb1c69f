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
            if (second == end && keys[At(start)] == keys[At(end - 1)])
            {
                // Hourly rows repeat a stamp without a step back: there are twice as many of it as of its neighbour.
                int neighbour = start > 0 ? start - 1 : Math.Min(end, count - 1),
                    step = start > 0 ? -1 : 1,
                    alike = 0;
                while ((uint)(neighbour + step * alike) < (uint)count && keys[At(neighbour + step * alike)] == keys[At(neighbour)])
                    alike++;
                second = end - start == 2 * alike ? start + alike : end;
            }

            if (second == end && start == 0 && end < count)
                second = start;
            else if (second == end && end < count)
                onDoubt(At(start));
            for (int position = second; position < end; position++)
                keys[At(position)] += laterBy[At(position)];
        }
    }
}
