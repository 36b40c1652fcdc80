//! The character tables of TS 23.038 6.2.1 and annex A. Each has the 128 characters in the order
//! of their codes, with a space where a code has none.

/// The locking shift tables, by National Language Identifier. Spanish has none of its own.
pub(super) const LOCKING_SHIFT: [&str; 14] = [
    DEFAULT, TURKISH, DEFAULT, PORTUGUESE, BENGALI, GUJARATI, HINDI, KANNADA, MALAYALAM, ORIYA,
    PUNJABI, TAMIL, TELUGU, URDU,
];

/// The single shift tables, by National Language Identifier. The first is the extension table.
pub(super) const SINGLE_SHIFT: [&str; 14] = [
    DEFAULT_SHIFT,
    TURKISH_SHIFT,
    SPANISH_SHIFT,
    PORTUGUESE_SHIFT,
    BENGALI_SHIFT,
    GUJARATI_SHIFT,
    HINDI_SHIFT,
    KANNADA_SHIFT,
    MALAYALAM_SHIFT,
    ORIYA_SHIFT,
    PUNJABI_SHIFT,
    TAMIL_SHIFT,
    TELUGU_SHIFT,
    URDU_SHIFT,
];

const DEFAULT: &str = concat!(
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ",
    " !\"#¤%&'()*+,-./0123456789:;<=>?",
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§",
    "¿abcdefghijklmnopqrstuvwxyzäöñüà",
);

const DEFAULT_SHIFT: &str = concat!(
    "          \u{c}         ^           ",
    "        {}     \\            [~] ",
    "|                               ",
    "     €                          ",
);

const TURKISH: &str = concat!(
    "@£$¥€éùıòÇ\nĞğ\rÅåΔ_ΦΓΛΩΠΨΣΘΞ ŞşßÉ",
    " !\"#¤%&'()*+,-./0123456789:;<=>?",
    "İABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§",
    "çabcdefghijklmnopqrstuvwxyzäöñüà",
);

const TURKISH_SHIFT: &str = concat!(
    "          \u{c}         ^           ",
    "        {}     \\            [~] ",
    "|      Ğ İ         Ş            ",
    "   ç € ğ ı         ş            ",
);

const SPANISH_SHIFT: &str = concat!(
    "         ç\u{c}         ^           ",
    "        {}     \\            [~] ",
    "|Á       Í     Ó     Ú          ",
    " á   €   í     ó     ú          ",
);

const PORTUGUESE: &str = concat!(
    "@£$¥êéúíóç\nÔô\rÁáΔ_ªÇÀ∞^\\€Ó| ÂâÊÉ",
    " !\"#º%&'()*+,-./0123456789:;<=>?",
    "ÍABCDEFGHIJKLMNOPQRSTUVWXYZÃÕÚÜ§",
    "~abcdefghijklmnopqrstuvwxyzãõ`üà",
);

const PORTUGUESE_SHIFT: &str = concat!(
    "     ê   ç\u{c}Ôô Áá  ΦΓ^ΩΠΨΣΘ     Ê",
    "        {}     \\            [~] ",
    "|À       Í     Ó     Ú     ÃÕ   ",
    " Â   €   í     ó     ú     ãõ  â",
);

const BENGALI: &str = concat!(
    "\u{981}\u{982}\u{983}অআইঈউঊঋ\nঌ \r এঐ  ওঔকখগঘঙচ ছজঝঞ",
    " !টঠডঢণত)(থদ,ধ.ন0123456789:; পফ?",
    "বভমযর ল   শষসহ\u{9bc}ঽ",
    "\u{9be}\u{9bf}\u{9c0}\u{9c1}\u{9c2}\u{9c3}\u{9c4}  \u{9c7}\u{9c8}  \u{9cb}\u{9cc}\u{9cd}",
    "ৎabcdefghijklmnopqrstuvwxyz\u{9d7}\u{9dc}\u{9dd}ৰৱ",
);

const BENGALI_SHIFT: &str = concat!(
    "@£$¥¿\"¤%&'\u{c}*+ -/<=>¡^¡_#*০১ ২৩৪৫",
    "৬৭৮৯\u{9df}ৠৡ\u{9e2}{}\u{9e3}৲৳৴৵\\৶৷৸৹৺       [~] ",
    "|ABCDEFGHIJKLMNOPQRSTUVWXYZ     ",
    "     €                          ",
);

const GUJARATI: &str = concat!(
    "\u{a81}\u{a82}\u{a83}અઆઇઈઉઊઋ\nઌઍ\r એઐઑ ઓઔકખગઘઙચ છજઝઞ",
    " !ટઠડઢણત)(થદ,ધ.ન0123456789:; પફ?",
    "બભમયર લળ વશષસહ\u{abc}ઽ",
    "\u{abe}\u{abf}\u{ac0}\u{ac1}\u{ac2}\u{ac3}\u{ac4}\u{ac5}",
    " \u{ac7}\u{ac8}\u{ac9} \u{acb}\u{acc}\u{acd}",
    "ૐabcdefghijklmnopqrstuvwxyzૠૡ\u{ae2}\u{ae3}૱",
);

const GUJARATI_SHIFT: &str = concat!(
    "@£$¥¿\"¤%&'\u{c}*+ -/<=>¡^¡_#*।॥ ૦૧૨૩",
    "૪૫૬૭૮૯  {}     \\            [~] ",
    "|ABCDEFGHIJKLMNOPQRSTUVWXYZ     ",
    "     €                          ",
);

const HINDI: &str = concat!(
    "\u{901}\u{902}\u{903}अआइईउऊऋ\nऌऍ\rऎएऐऑऒओऔकखगघङच छजझञ",
    " !टठडढणत)(थद,ध.न0123456789:;ऩपफ?",
    "बभमयरऱलळऴवशषसह\u{93c}ऽ",
    "\u{93e}\u{93f}\u{940}\u{941}\u{942}\u{943}\u{944}\u{945}",
    "\u{946}\u{947}\u{948}\u{949}\u{94a}\u{94b}\u{94c}\u{94d}",
    "ॐabcdefghijklmnopqrstuvwxyzॲॻॼॾॿ",
);

const HINDI_SHIFT: &str = concat!(
    "@£$¥¿\"¤%&'\u{c}*+ -/<=>¡^¡_#*।॥ ०१२३",
    "४५६७८९\u{951}\u{952}{}\u{953}\u{954}\u{958}\u{959}\u{95a}\\",
    "\u{95b}\u{95c}\u{95d}\u{95e}\u{95f}ॠॡ\u{962}\u{963}॰ॱ [~] ",
    "|ABCDEFGHIJKLMNOPQRSTUVWXYZ     ",
    "     €                          ",
);

const KANNADA: &str = concat!(
    " \u{c82}\u{c83}ಅಆಇಈಉಊಋ\nಌ \rಎಏಐ ಒಓಔಕಖಗಘಙಚ ಛಜಝಞ",
    " !ಟಠಡಢಣತ)(ಥದ,ಧ.ನ0123456789:; ಪಫ?",
    "ಬಭಮಯರಱಲಳ ವಶಷಸಹ\u{cbc}ಽ",
    "\u{cbe}\u{cbf}\u{cc0}\u{cc1}\u{cc2}\u{cc3}\u{cc4} ",
    "\u{cc6}\u{cc7}\u{cc8} \u{cca}\u{ccb}\u{ccc}\u{ccd}",
    "\u{cd5}abcdefghijklmnopqrstuvwxyz\u{cd6}ೠೡ\u{ce2}\u{ce3}",
);

const KANNADA_SHIFT: &str = concat!(
    "@£$¥¿\"¤%&'\u{c}*+ -/<=>¡^¡_#*।॥ ೦೧೨೩",
    "೪೫೬೭೮೯ೞೱ{}ೲ    \\            [~] ",
    "|ABCDEFGHIJKLMNOPQRSTUVWXYZ     ",
    "     €                          ",
);

const MALAYALAM: &str = concat!(
    " \u{d02}\u{d03}അആഇഈഉഊഋ\nഌ \rഎഏഐ ഒഓഔകഖഗഘങച ഛജഝഞ",
    " !ടഠഡഢണത)(ഥദ,ധ.ന0123456789:; പഫ?",
    "ബഭമയരറലളഴവശഷസഹ ഽ",
    "\u{d3e}\u{d3f}\u{d40}\u{d41}\u{d42}\u{d43}\u{d44} ",
    "\u{d46}\u{d47}\u{d48} \u{d4a}\u{d4b}\u{d4c}\u{d4d}",
    "\u{d57}abcdefghijklmnopqrstuvwxyzൠൡ\u{d62}\u{d63}൹",
);

const MALAYALAM_SHIFT: &str = concat!(
    "@£$¥¿\"¤%&'\u{c}*+ -/<=>¡^¡_#*।॥ ൦൧൨൩",
    "൪൫൬൭൮൯൰൱{}൲൳൴൵ൺ\\ൻർൽൾൿ       [~] ",
    "|ABCDEFGHIJKLMNOPQRSTUVWXYZ     ",
    "     €                          ",
);

const ORIYA: &str = concat!(
    "\u{b01}\u{b02}\u{b03}ଅଆଇଈଉଊଋ\nଌ \r ଏଐ  ଓଔକଖଗଘଙଚ ଛଜଝଞ",
    " !ଟଠଡଢଣତ)(ଥଦ,ଧ.ନ0123456789:; ପଫ?",
    "ବଭମଯର ଲଳ ଵଶଷସହ\u{b3c}ଽ",
    "\u{b3e}\u{b3f}\u{b40}\u{b41}\u{b42}\u{b43}\u{b44}  \u{b47}\u{b48}  \u{b4b}\u{b4c}\u{b4d}",
    "\u{b56}abcdefghijklmnopqrstuvwxyz\u{b57}ୠୡ\u{b62}\u{b63}",
);

const ORIYA_SHIFT: &str = concat!(
    "@£$¥¿\"¤%&'\u{c}*+ -/<=>¡^¡_#*।॥ ୦୧୨୩",
    "୪୫୬୭୮୯\u{b5c}\u{b5d}{}ୟ୰ୱ  \\            [~] ",
    "|ABCDEFGHIJKLMNOPQRSTUVWXYZ     ",
    "     €                          ",
);

const PUNJABI: &str = concat!(
    "\u{a01}\u{a02}\u{a03}ਅਆਇਈਉਊ \n  \r ਏਐ  ਓਔਕਖਗਘਙਚ ਛਜਝਞ",
    " !ਟਠਡਢਣਤ)(ਥਦ,ਧ.ਨ0123456789:; ਪਫ?",
    "ਬਭਮਯਰ ਲ\u{a33} ਵ\u{a36} ਸਹ\u{a3c} ",
    "\u{a3e}\u{a3f}\u{a40}\u{a41}\u{a42}    \u{a47}\u{a48}  \u{a4b}\u{a4c}\u{a4d}",
    "\u{a51}abcdefghijklmnopqrstuvwxyz\u{a70}\u{a71}ੲੳੴ",
);

const PUNJABI_SHIFT: &str = concat!(
    "@£$¥¿\"¤%&'\u{c}*+ -/<=>¡^¡_#*।॥ ੦੧੨੩",
    "੪੫੬੭੮੯\u{a59}\u{a5a}{}\u{a5b}ੜ\u{a5e}\u{a75} \\            [~] ",
    "|ABCDEFGHIJKLMNOPQRSTUVWXYZ     ",
    "     €                          ",
);

const TAMIL: &str = concat!(
    " \u{b82}ஃஅஆஇஈஉஊ \n  \rஎஏஐ ஒஓஔக   ஙச  ஜ ஞ",
    " !ட   ணத)(  , .ந0123456789:;னப ?",
    "  மயரறலளழவஶஷஸஹ  ",
    "\u{bbe}\u{bbf}\u{bc0}\u{bc1}\u{bc2}   \u{bc6}\u{bc7}\u{bc8} \u{bca}\u{bcb}\u{bcc}\u{bcd}",
    "ௐabcdefghijklmnopqrstuvwxyz\u{bd7}௰௱௲௹",
);

const TAMIL_SHIFT: &str = concat!(
    "@£$¥¿\"¤%&'\u{c}*+ -/<=>¡^¡_#*।॥ ௦௧௨௩",
    "௪௫௬௭௮௯௳௴{}௵௶௷௸௺\\            [~] ",
    "|ABCDEFGHIJKLMNOPQRSTUVWXYZ     ",
    "     €                          ",
);

const TELUGU: &str = concat!(
    "\u{c01}\u{c02}\u{c03}అఆఇఈఉఊఋ\nఌ \rఎఏఐ ఒఓఔకఖగఘఙచ ఛజఝఞ",
    " !టఠడఢణత)(థద,ధ.న0123456789:; పఫ?",
    "బభమయరఱలళ వశషసహ ఽ",
    "\u{c3e}\u{c3f}\u{c40}\u{c41}\u{c42}\u{c43}\u{c44} ",
    "\u{c46}\u{c47}\u{c48} \u{c4a}\u{c4b}\u{c4c}\u{c4d}",
    "\u{c55}abcdefghijklmnopqrstuvwxyz\u{c56}ౠౡ\u{c62}\u{c63}",
);

const TELUGU_SHIFT: &str = concat!(
    "@£$¥¿\"¤%&'\u{c}*+ -/<=>¡^¡_#*   ౦౧౨౩",
    "౪౫౬౭౮౯ౘౙ{}౸౹౺౻౼\\౽౾౿         [~] ",
    "|ABCDEFGHIJKLMNOPQRSTUVWXYZ     ",
    "     €                          ",
);

const URDU: &str = concat!(
    "\u{627}\u{622}\u{628}\u{67b}\u{680}\u{67e}\u{6a6}\u{62a}",
    "\u{6c2}\u{67f}\n\u{679}\u{67d}\r\u{67a}\u{67c}",
    "\u{62b}\u{62c}\u{681}\u{684}\u{683}\u{685}\u{686}\u{687}",
    "\u{62d}\u{62e}\u{62f} \u{68c}\u{688}\u{689}\u{68a}",
    " !\u{68f}\u{68d}\u{630}\u{631}\u{691}\u{693})(\u{699}\u{632},\u{696}.\u{698}",
    "0123456789:;\u{69a}\u{633}\u{634}?",
    "\u{635}\u{636}\u{637}\u{638}\u{639}\u{641}\u{642}\u{6a9}",
    "\u{6aa}\u{6ab}\u{6af}\u{6b3}\u{6b1}\u{644}\u{645}\u{646}",
    "\u{6ba}\u{6bb}\u{6bc}\u{648}\u{6c4}\u{6d5}\u{6c1}\u{6be}",
    "\u{621}\u{6cc}\u{6d0}\u{6d2}\u{64d}\u{650}\u{64f}\u{657}",
    "\u{654}abcdefghijklmnopqrstuvwxyz\u{655}\u{651}\u{653}\u{656}\u{670}",
);

const URDU_SHIFT: &str = concat!(
    "@£$¥¿\"¤%&'\u{c}*+ -/<=>¡^¡_#*\u{600}\u{601} \u{6f0}\u{6f1}\u{6f2}\u{6f3}",
    "\u{6f4}\u{6f5}\u{6f6}\u{6f7}\u{6f8}\u{6f9}\u{60c}\u{60d}",
    "{}\u{60e}\u{60f}\u{610}\u{611}\u{612}\\",
    "\u{613}\u{614}\u{61b}\u{61f}\u{640}\u{652}\u{658}\u{66b}",
    "\u{66c}\u{672}\u{673}\u{6cd}[~]\u{6d4}",
    "|ABCDEFGHIJKLMNOPQRSTUVWXYZ     ",
    "     €                          ",
);
