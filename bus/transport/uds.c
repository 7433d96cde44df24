#include "bus/transport/uds.h"

const char *cf_uds_service_name(uint8_t service)
{
    static const char *const names[UINT8_MAX + 1] = {
        [0x10] = "DiagnosticSessionControl",
        [0x11] = "ECUReset",
        [0x14] = "ClearDiagnosticInformation",
        [0x19] = "ReadDTCInformation",
        [0x22] = "ReadDataByIdentifier",
        [0x23] = "ReadMemoryByAddress",
        [0x24] = "ReadScalingDataByIdentifier",
        [0x27] = "SecurityAccess",
        [0x28] = "CommunicationControl",
        [0x29] = "Authentication",
        [0x2A] = "ReadDataByPeriodicIdentifier",
        [0x2C] = "DynamicallyDefineDataIdentifier",
        [0x2E] = "WriteDataByIdentifier",
        [0x2F] = "InputOutputControlByIdentifier",
        [0x31] = "RoutineControl",
        [0x34] = "RequestDownload",
        [0x35] = "RequestUpload",
        [0x36] = "TransferData",
        [0x37] = "RequestTransferExit",
        [0x38] = "RequestFileTransfer",
        [0x3D] = "WriteMemoryByAddress",
        [0x3E] = "TesterPresent",
        [0x83] = "AccessTimingParameter",
        [0x84] = "SecuredDataTransmission",
        [0x85] = "ControlDTCSetting",
        [0x86] = "ResponseOnEvent",
        [0x87] = "LinkControl",
    };
    return names[service];
}

const char *cf_uds_refusal_name(uint8_t code)
{
    static const char *const names[UINT8_MAX + 1] = {
        [0x10] = "generalReject",
        [0x11] = "serviceNotSupported",
        [0x12] = "subFunctionNotSupported",
        [0x13] = "incorrectMessageLengthOrInvalidFormat",
        [0x14] = "responseTooLong",
        [0x21] = "busyRepeatRequest",
        [0x22] = "conditionsNotCorrect",
        [0x24] = "requestSequenceError",
        [0x25] = "noResponseFromSubnetComponent",
        [0x26] = "failurePreventsExecutionOfRequestedAction",
        [0x31] = "requestOutOfRange",
        [0x33] = "securityAccessDenied",
        [0x35] = "invalidKey",
        [0x36] = "exceedNumberOfAttempts",
        [0x37] = "requiredTimeDelayNotExpired",
        [0x70] = "uploadDownloadNotAccepted",
        [0x71] = "transferDataSuspended",
        [0x72] = "generalProgrammingFailure",
        [0x73] = "wrongBlockSequenceCounter",
        [0x78] = "requestCorrectlyReceivedResponsePending",
        [0x7E] = "subFunctionNotSupportedInActiveSession",
        [0x7F] = "serviceNotSupportedInActiveSession",
    };
    return names[code];
}
