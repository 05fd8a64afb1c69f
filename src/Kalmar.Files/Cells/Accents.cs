namespace Kalmar.Files;

/// <summary>
/// Joins a letter and the accent after it into one character. The runtime can do that only with a library of the system's, which
/// the command line does without. The pairs are Unicode's canonical compositions for Latin, Greek and Cyrillic capitals, and for kana.
/// </summary>
internal static class Accents
{
    // By accent: a letter, then that letter with the accent, and so on.
    private static readonly Dictionary<char, string> Pairs = new()
    {
        ['\u0300'] = "AÀEÈIÌOÒUÙÜǛNǸЕЀИЍĒḔŌṐWẀÂẦĂẰÊỀÔỒƠỜƯỪYỲ",
        ['\u0301'] = "AÁEÉIÍOÓUÚYÝCĆLĹNŃRŔSŚZŹÜǗGǴÅǺÆǼØǾΑΆΕΈΗΉΙΊΟΌΥΎΩΏϒϓГЃКЌÇḈĒḖÏḮKḰMḾÕṌŌṒPṔŨṸWẂÂẤĂẮÊẾÔỐƠỚƯỨ",
        ['\u0302'] = "AÂEÊIÎOÔUÛCĈGĜHĤJĴSŜWŴYŶZẐẠẬẸỆỌỘ",
        ['\u0303'] = "AÃNÑOÕIĨUŨVṼÂẪĂẴEẼÊỄÔỖƠỠƯỮYỸ",
        ['\u0304'] = "AĀEĒIĪOŌUŪÜǕÄǞȦǠÆǢǪǬÖȪÕȬȮȰYȲИӢУӮGḠḶḸṚṜ",
        ['\u0306'] = "AĂEĔGĞIĬOŎUŬУЎИЙЖӁАӐЕӖȨḜẠẶ",
        ['\u0307'] = "CĊEĖGĠIİZŻAȦOȮBḂDḊFḞHḢMṀNṄPṖRṘSṠŚṤŠṦṢṨTṪWẆXẊYẎ",
        ['\u0308'] = "AÄEËIÏOÖUÜYŸΙΪΥΫϒϔЕЁІЇАӒӘӚЖӜЗӞИӤОӦӨӪЭӬУӰЧӴЫӸHḦÕṎŪṺWẄXẌ",
        ['\u0309'] = "AẢÂẨĂẲEẺÊỂIỈOỎÔỔƠỞUỦƯỬYỶ",
        ['\u030A'] = "AÅUŮ",
        ['\u030B'] = "OŐUŰУӲ",
        ['\u030C'] = "CČDĎEĚLĽNŇRŘSŠTŤZŽAǍIǏOǑUǓÜǙGǦKǨƷǮHȞ",
        ['\u030F'] = "AȀEȄIȈOȌRȐUȔѴѶ",
        ['\u0311'] = "AȂEȆIȊOȎRȒUȖ",
        ['\u031B'] = "OƠUƯ",
        ['\u0323'] = "BḄDḌHḤKḲLḶMṂNṆRṚSṢTṬVṾWẈZẒAẠEẸIỊOỌƠỢUỤƯỰYỴ",
        ['\u0324'] = "UṲ",
        ['\u0325'] = "AḀ",
        ['\u0326'] = "SȘTȚ",
        ['\u0327'] = "CÇGĢKĶLĻNŅRŖSŞTŢEȨDḐHḨ",
        ['\u0328'] = "AĄEĘIĮUŲOǪ",
        ['\u032D'] = "DḒEḘLḼNṊTṰUṶ",
        ['\u032E'] = "HḪ",
        ['\u0330'] = "EḚIḬUṴ",
        ['\u0331'] = "BḆDḎKḴLḺNṈRṞTṮZẔ",
        ['\u3099'] =
            "かがきぎくぐけげこごさざしじすずせぜそぞただちぢつづてでとどはばひびふぶへべほぼうゔゝゞカガキギクグケゲコゴサザシジスズセゼソゾタダチヂツヅテデトドハバヒビフブヘベホボウヴワヷヰヸヱヹヲヺヽヾ",
        ['\u309A'] = "はぱひぴふぷへぺほぽハパヒピフプヘペホポ",
    };

    /// <summary>Text in capitals, with its accents composed.</summary>
    public static string Composed(string capitals)
    {
        List<char> letters = [];
        foreach (char next in capitals)
        {
            if (letters is [.., var last] && (Accented(last, next) ?? Syllable(last, next)) is { } joined)
                letters[^1] = joined;
            else
                letters.Add(next);
        }

        return new([.. letters]);
    }

    private static char? Accented(char letter, char accent) =>
        Pairs.GetValueOrDefault(accent, "").Chunk(2).FirstOrDefault(pair => pair[0] == letter)?[1];

    /// <summary>Korean syllables are numbered by their 19 leading consonants, 21 vowels and 28 endings (Unicode, section 3.12).</summary>
    private static char? Syllable(char start, char next) =>
        (start, next) switch
        {
            (>= '\u1100' and <= '\u1112', >= '\u1161' and <= '\u1175') => (char)('가' + 28 * (21 * (start - '\u1100') + next - '\u1161')),
            (>= '가' and <= '힣', >= '\u11A8' and <= '\u11C2') when (start - '가') % 28 == 0 => (char)(start + next - '\u11A7'),
            _ => null,
        };
}
